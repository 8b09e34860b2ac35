"""Lattices, k-meshes, units, arrays and threads: what every layer needs."""
