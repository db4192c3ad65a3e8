"""Per-note evidence for the decoder: the pitch table and the two networks."""
