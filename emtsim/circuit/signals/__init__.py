"""What is recorded and measured of a run."""
