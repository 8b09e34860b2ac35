"""The stages of a real material, once its DFT runs exist."""
