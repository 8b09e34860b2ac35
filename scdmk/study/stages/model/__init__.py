"""The stages of a model crystal, from its solve to its locality."""
