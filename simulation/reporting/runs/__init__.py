"""The charts and findings of a run."""
