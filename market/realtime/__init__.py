"""Real time: the operator re-dispatches hour by hour, knowing only the past and the present."""

from market.realtime.operation import operate

__all__ = ["operate"]
