"""What each program that reads our orbitals needs. `known` lists them."""
