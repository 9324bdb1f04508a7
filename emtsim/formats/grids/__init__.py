"""Power-flow cases of other programs, turned into netlists."""
