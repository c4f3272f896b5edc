"""Contracts between owners: demand response for wind farms, and forwards."""
