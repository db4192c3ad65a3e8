"""Rhythm recognition with a vocabulary of whole bars, and tempo fitting with change points.

H. Takeda, T. Nishimoto and S. Sagayama, "Maximum likelihood method for estimating rhythm and tempo" (2004).
Equation numbers in this package are that paper's.
"""
