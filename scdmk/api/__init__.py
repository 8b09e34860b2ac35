"""The public names, by topic. Arguments are in bohr and hartree; results are datasets."""
