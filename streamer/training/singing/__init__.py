"""Fit the part of a model that listens to singing."""
