"""Lowering the order of a finished model."""
