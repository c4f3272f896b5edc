"""Thermal firms."""
