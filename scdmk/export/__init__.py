"""From a result to the set of files that other programs read, and whose those files are."""
