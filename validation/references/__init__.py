"""What the tests and the cases share: random inputs, papers' data, and measures of deviation."""
