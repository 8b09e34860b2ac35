"""The files of VASP."""
