"""Solving the formulation: all that exists for speed, and then prices and ties."""
