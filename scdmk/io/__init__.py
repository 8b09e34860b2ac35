"""File formats, and no physics."""
