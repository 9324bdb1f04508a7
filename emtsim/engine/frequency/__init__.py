"""The network's equations at any complex frequency: the operating point and the steady state."""
