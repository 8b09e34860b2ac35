"""What the paper says the orbitals are for: polarization and exact exchange.

filled        the filled bands of an insulator, and the refusal of a metal
ions          the valence charges
polarization  of one run, and along a path of runs
born          the Born charge of a displaced atom, and each orbital's share of it
sites         orbitals that symmetry takes into one another, and the classes of their pairs
exchange      the exchange energy, pair by pair
double_sum    the same energy by the usual sum over two k-points
interactions  the bare U and J of any orbitals
"""
