"""The model crystal and its eigensolver."""
