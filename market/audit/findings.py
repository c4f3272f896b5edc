"""How checks report, and their tolerances."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from market.core.arrays import Array, Bools

TOLERANCE_MW = 1e-3
CENT = 0.01
"""The tolerance of a payment, and of a price per MWh."""
SPECK_MW = 2e-3
"""Prices are those of 0.001 MW more load, so less room than this shows nothing about them."""


class Finding(NamedTuple):
    """A broken rule. `period` is -1 where it concerns the whole day."""

    check: str
    subject: str
    period: int
    detail: str

    @property
    def hour(self) -> int:
        """The released name of `period`."""
        return self.period


def first_periods(broken: Bools) -> Iterator[tuple[int, int]]:
    """Each row that is true somewhere, with the first such period."""
    if np.count_nonzero(broken):
        for row in np.flatnonzero(broken.any(axis=1)).tolist():
            yield row, int(broken[row].argmax())


def excess(check: str, names: Sequence[str], over_mw: Array, what: str) -> Iterator[Finding]:
    """A finding for each subject (a row) that is over by more than the tolerance in some period."""
    within = over_mw <= TOLERANCE_MW  # not so for NaN
    if np.count_nonzero(within) == np.size(within):
        return
    over_mw = np.atleast_2d(over_mw)
    for row, period in first_periods(~np.atleast_2d(within)):
        yield Finding(check, names[row], period, f"{what} by {over_mw[row, period]:.4g} MW")


def would_move(names: Sequence[str], room_mw: Array, gain: Array, what: str) -> Iterator[Finding]:
    """A finding for each asset that has room for a move, and would gain on each MWh of it."""
    for row, period in first_periods((room_mw > SPECK_MW) & (gain > CENT)):
        each = np.broadcast_to(gain, room_mw.shape)[row, period]
        yield Finding("support", names[row], period, f"{what}, by {each:.4g} per MWh")
