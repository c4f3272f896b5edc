"""How each kind of asset behaves in real time."""
