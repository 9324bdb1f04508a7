"""The searches that make a fit: for the order, for a passive model, and for its value at 0 Hz."""
