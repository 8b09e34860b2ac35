"""What follows from a gauge: operators between orbitals, bands, and shapes in real space."""
