"""The components, one module or folder for each family."""
