"""Figures: a dataset goes in, a matplotlib Figure comes out."""
