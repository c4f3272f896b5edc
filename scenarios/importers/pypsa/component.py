"""One of PyPSA's components, with its series."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from market.core.arrays import Array
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.periods import Periods
from scenarios.importers.common.rows import EMPTY, Row
from scenarios.importers.pypsa import attributes

NOISE = 1e-3
"""How far a solver may leave a size or a level outside its bounds, in MW or MWh."""


@dataclass
class Component:
    draft: Draft
    periods: Periods
    solved: bool
    """Whether its network was exported with a solution."""
    buses: dict[str, "Component"]
    kind: str
    name: str
    row: Row
    series: dict[str, Array] = field(default_factory=dict)

    def number(self, key: str) -> float:
        """One number. A series gives its mean, and the user is told."""
        default = attributes.default(self.kind, key)
        if key not in self.series:
            return float(_without_noise(self.row.number(key, default, infinite=True)))
        values = self.by_period(key)
        if not np.allclose(values, values[0], equal_nan=True):
            self.draft.approximated(f"{self.kind}' {key} by its mean over time", self.name)
        return default if np.isnan(values).all() else float(np.nanmean(values))

    def by_period(self, key: str) -> Array:
        self.row.asked.add(key)
        default = attributes.default(self.kind, key)
        values = self.series.get(key, np.full(self.periods.steps, np.nan))
        fixed = default if key in self.series else self.row.number(key, default)
        return self.periods.of(_without_noise(np.where(np.isnan(values), fixed, values)))

    def bus(self, key: str = "bus") -> str:
        return self.row.bus(key, self.buses, "buses.csv")

    @property
    def carrier(self) -> str:
        """It is a label that the case does not keep, so it still counts as unused."""
        carrier = self.row.text("carrier", "")
        self.row.asked.discard("carrier")
        return carrier

    def capacity(self, key: str, *, infinite: bool = False) -> float:
        """The nominal size. Where PyPSA would choose it, the size that it chose, if known."""
        size, source = self.number(key), key
        if self.row.flag(f"{key}_extendable"):
            if self.solved or self.row.has(f"{key}_set"):
                source += "_opt" if self.solved else "_set"
            size = self.number(source)
            self.draft.left_out(
                f"investment and its cost: extendable {self.kind} keep their {source}", self.name
            )
        if size < -NOISE:
            raise self.row.fault(source, f"{size:g} is negative")
        if size == np.inf and not infinite:
            self.draft.approximated("infinite sizes, by 10 million", self.name)
            return 1e7
        return size if size > 1e-6 else 0.0

    def unused(self) -> list[str]:
        """The inputs that are not at their defaults, and that nothing has asked for."""
        given = [
            key.lower()
            for key, value in self.row.values.items()
            if self.row.texts[key].lower() not in EMPTY
            and not attributes.is_default(self.kind, key.lower(), value)
        ]
        unread = self.row.unread([*given, *self.series])
        return [key for key in unread if key and not attributes.is_result(key)]


def _without_noise(values: Any) -> Array:
    """Values copied from a solution miss their bounds by a rounding error, as -1e-12 does."""
    whole = np.round(values)
    noisy = np.isclose(values, whole, rtol=0, atol=1e-9) | ((values < 0) & (values > -1e-6))
    return np.asarray(np.where(noisy, whole + 0.0, values))
