"""The frequency-dependent models that are fitted to a cross-section."""
