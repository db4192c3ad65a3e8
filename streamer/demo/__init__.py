"""A bundled piece, and a simulated pianist who plays it into the daemon."""
