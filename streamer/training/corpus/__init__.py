"""Scores and labelled performances, read from files."""
