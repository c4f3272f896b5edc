"""The physical checks of each kind of asset."""
