"""What a tight-binding model says between the points of its mesh. All is in bohr and hartree.

system         the one or two spin channels of a crystal, and their electrons
symmetry       the operations that a model has, found from the model itself
sampling       its bands on a dense mesh, from the irreducible points
simplices      integrals over that mesh: by tetrahedra, triangles or segments
dos            the Fermi level and the density of states
edges          the gap, and the effective masses at its edges
fermi_surface  the sheets, within the Brillouin zone
hoppings       the matrix elements, in the classes that symmetry gives
"""
