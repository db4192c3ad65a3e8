"""The networks that are fitted by gradient descent, with torch."""
