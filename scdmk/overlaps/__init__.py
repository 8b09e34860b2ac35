"""Overlaps M(k, b) between neighbouring k-points, and the spreads and topology that they give."""
