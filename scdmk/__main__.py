"""`python -m scdmk`."""

from scdmk.cli import main

main()
