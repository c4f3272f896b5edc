"""Storage owners."""
