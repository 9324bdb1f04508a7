"""NumPy's and MATLAB's files of named arrays, which hold responses or results."""
