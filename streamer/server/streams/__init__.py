"""The performers that a daemon serves, and their listeners."""
