"""Running pw.x, Wannier90 and other programs."""
