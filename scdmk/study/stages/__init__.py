"""One module per rule, so that an edit repeats only the stages that import it."""
