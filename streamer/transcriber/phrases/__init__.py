"""Finished phrases, and where they are kept."""
