"""The strategy `best_response` for plants, which learns from the published curves."""
