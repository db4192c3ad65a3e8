"""A bundled piece, a simulated pianist who plays it into the daemon, and a few tunes to hum."""
