"""Scoring a transcription against a reference."""
