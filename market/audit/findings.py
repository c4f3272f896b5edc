"""How checks report, and where the checks of each kind of asset are found."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from market.arrays import Array
from market.record import Trading
from market.registry import Registry

TOLERANCE_MW = 1e-3


class Finding(NamedTuple):
    """A broken rule. `hour` is -1 where it concerns the whole day."""

    check: str
    subject: str
    hour: int
    detail: str


Check = Callable[[Sequence[Any], Trading], Iterator[Finding]]
CHECKS: Registry[Check] = Registry("kind of offer", "market.audit.kinds")


def excess(check: str, names: Sequence[str], over_mw: Array, what: str) -> Iterator[Finding]:
    """A finding for each subject (a row) that is over by more than the tolerance in some hour."""
    over_mw = np.atleast_2d(over_mw)
    if over_mw.max(initial=0) <= TOLERANCE_MW:
        return
    broken = ~(over_mw <= TOLERANCE_MW)
    for row in np.flatnonzero(broken.any(axis=1)).tolist():
        hour = int(broken[row].argmax())
        yield Finding(check, names[row], hour, f"{what} by {over_mw[row, hour]:.4g} MW")
