"""The best use of several stores against a price that answers to what they trade together."""
