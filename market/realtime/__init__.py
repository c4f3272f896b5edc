"""Real time: the operator re-dispatches period by period, knowing only the past and the present."""

from market.realtime.operation import operate

__all__ = ["operate"]
