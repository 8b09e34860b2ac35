"""The files of DFT programs. `sources` lists the readers."""
