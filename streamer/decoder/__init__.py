"""Rhythmic parsing by max-product over Gaussian kernels.

C. Raphael, "A hybrid graphical model for rhythmic parsing", Artificial Intelligence 137 (2002).
Equation numbers in this package are that paper's.
"""
