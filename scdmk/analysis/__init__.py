"""Locality, overlaps, spreads and band interpolation."""
