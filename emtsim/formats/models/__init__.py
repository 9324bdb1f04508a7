"""Files of rational models and network equivalents."""
