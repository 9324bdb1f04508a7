"""A transient from its initial state to its rows, by Dommel's method or the Laplace transform."""
