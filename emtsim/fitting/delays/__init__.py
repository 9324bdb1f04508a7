"""Fitting sums of delayed rational terms, for long cables."""
