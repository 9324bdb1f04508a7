"""Files of frequency data."""
