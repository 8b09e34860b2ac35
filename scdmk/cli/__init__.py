"""The commands: their arguments, their progress, and what they print."""

from scdmk.cli.arguments import app, main

__all__ = ["app", "main"]
