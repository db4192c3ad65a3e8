"""The judge: a small network that scores whole readings of a piece. docs/judge.md explains the method."""
