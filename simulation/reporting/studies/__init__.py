"""The charts and findings of each kind of study."""
