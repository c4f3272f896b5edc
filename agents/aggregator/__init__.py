"""Aggregators, and the tariffs and rewards that move their customers' load."""
