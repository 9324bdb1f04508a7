"""Transmission lines: the components, and the primitives of each method."""
