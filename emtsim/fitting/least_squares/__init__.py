"""The weighted least-squares problem that all methods solve, and the steps that move its poles."""
