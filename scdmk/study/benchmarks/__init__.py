"""Each kernel timed beside its baseline, with a check that both give the same answer."""
