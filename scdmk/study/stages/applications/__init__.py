"""The stages of polarization and exchange, for models and materials alike."""
