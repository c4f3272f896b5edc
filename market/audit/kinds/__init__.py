"""The limits, prices and money of each kind of asset."""
