"""The types and the arithmetic that the rest of the notation shares."""
