"""The user's corrections and edits."""
