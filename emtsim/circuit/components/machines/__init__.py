"""Rotating machines, and their regulators."""
