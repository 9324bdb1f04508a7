"""How far a model is from its data, and how far the data itself can be trusted."""
