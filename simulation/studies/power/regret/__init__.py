"""Regret: what one owner would have gained by changing its offers alone."""
