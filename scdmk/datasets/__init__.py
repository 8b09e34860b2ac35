"""Results as labelled data and back, and the data behind each picture."""
