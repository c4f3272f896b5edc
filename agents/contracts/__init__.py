"""Contracts between wind producers and demand-response aggregators."""
