"""How wrong a run may be: from its step, and from each fitted model."""
