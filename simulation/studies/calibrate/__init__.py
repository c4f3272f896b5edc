"""Fitting a case's named parameters to a real market's prices."""
