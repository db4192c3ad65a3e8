"""Varied and simulated performances of the corpus."""
