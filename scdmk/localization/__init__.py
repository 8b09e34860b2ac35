"""From Bloch states to selected points, a gauge and orbitals."""
