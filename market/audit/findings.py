"""How checks report, and where the checks of each kind of asset are found."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from market.core.arrays import Array
from market.core.registry import Registry
from market.day import MarketDay

TOLERANCE_MW = 1e-3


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


Check = Callable[[Sequence[Any], MarketDay], Iterator[Finding]]
CHECKS: Registry[Check] = Registry("kind of offer", "market.audit.kinds")


def excess(check: str, names: Sequence[str], over_mw: Array, what: str) -> Iterator[Finding]:
    """A finding for each subject (a row) that is over by more than the tolerance in some period."""
    over_mw = np.atleast_2d(over_mw)
    if over_mw.max(initial=0) <= TOLERANCE_MW:
        return
    broken = ~(over_mw <= TOLERANCE_MW)
    for row in np.flatnonzero(broken.any(axis=1)).tolist():
        period = int(broken[row].argmax())
        yield Finding(check, names[row], period, f"{what} by {over_mw[row, period]:.4g} MW")
