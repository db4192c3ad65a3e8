"""Fitting a model from scores and labelled performances."""
