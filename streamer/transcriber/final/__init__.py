"""The slow work: reading whole phrases."""
