"""Real time: one economic dispatch for each period, knowing only the past and the present."""

from market.realtime.operation import operate

__all__ = ["operate"]
