"""What units have in common: a fuel and its price, and a technology."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, StringConstraints

from market.core.arrays import Array
from market.core.errors import suggest
from market.core.parameters import Parameters
from scenarios.series.forms import Limited, Series
from scenarios.series.seasons import YearlySeries

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]

SHARES = ("outage_share", "derating", "must_run_share", "extra_must_run_share")
"""The series of a technology."""


class Fuel(Parameters):
    name: Name
    """What units call it."""
    price: Series
    """Money per MWh of fuel."""
    co2_t_per_mwh: float = Field(0.0, ge=0)
    """Tonnes of CO2 from a MWh of fuel."""

    def series(self) -> dict[str, Limited]:
        return {"price": Limited(self.price, -inf)}


class Co2(Parameters):
    price: Series
    """Money per tonne."""

    def series(self) -> dict[str, Limited]:
        return {"price": Limited(self.price)}


class Technology(Parameters):
    name: Name
    """The `technology` of the units that it describes."""
    outage_share: YearlySeries | None = None
    """The share of each unit's capacity that is out."""
    derating: YearlySeries | None = None
    """The share of the rest that cannot be sold either, as when it is held for reserve."""
    must_run_share: YearlySeries | None = None
    """The share of the units' joint capacity that runs at any price. The most efficient units
    give their minimum output first, and then all of them rise together."""
    extra_must_run_share: YearlySeries | None = None
    """Added to that share, as for the supply of heat."""
    markup: tuple[float, float] = (0.0, 0.0)
    """What the strategy `cycling` adds to the costs of the most efficient unit and of the least,
    per MWh. The others lie between, by capacity."""
    stay_on_weight: float = Field(1.0, ge=0)
    """The share of a start's cost that `cycling` would pay to stay on through a trough."""
    start_weight: float = Field(1.0, ge=0)
    """The share of a start's cost that `cycling` asks back from a short run."""

    def series(self) -> dict[str, Limited]:
        given = {field: getattr(self, field) for field in SHARES}
        return {field: Limited(each, 0, 1) for field, each in given.items() if each is not None}


class Standing(NamedTuple):
    """A unit among those of its technology, most efficient first. For several, each is a column."""

    size_mw: float | Array
    min_mw: float | Array
    rank: float | Array
    """From 0 for the first to 1 for the last, by capacity."""
    min_before_mw: float | Array
    """The minimum outputs of those before it."""
    joint_size_mw: float | Array
    joint_min_mw: float | Array

    def limits_mw(self, shares: Mapping[str, Array]) -> tuple[Array | float, Array | float]:
        """The most and the least output that a technology's series leave it."""
        working = (1 - shares.get("outage_share", 0.0)) * (1 - shares.get("derating", 0.0))
        most_mw = working * self.size_mw
        if "must_run_share" not in shares and "extra_must_run_share" not in shares:
            return most_mw, 0.0
        share = shares.get("must_run_share", 0.0) + shares.get("extra_must_run_share", 0.0)
        # Outages take the same share of every unit, and so of its minimum output too.
        need_mw = self.joint_size_mw * np.minimum(share / np.maximum(working, 1e-9), 1)
        first_mw = np.minimum(np.maximum(need_mw - self.min_before_mw, 0), self.min_mw)
        room_mw = np.maximum(self.joint_size_mw - self.joint_min_mw, 1e-9)
        rise = np.maximum(need_mw - self.joint_min_mw, 0) / room_mw
        return most_mw, np.minimum(
            working * (first_mw + rise * (self.size_mw - self.min_mw)), most_mw
        )


def standings(size_mw: Sequence[float], min_mw: Sequence[float]) -> list[Standing]:
    """Of units in their order."""
    middle_mw = np.cumsum(size_mw) - np.divide(size_mw, 2)
    span_mw = np.ptp(middle_mw)
    ranks = (middle_mw - middle_mw[0]) / span_mw if span_mw else np.full(len(size_mw), 0.5)
    before_mw, joint_mw = np.cumsum(min_mw) - min_mw, (sum(size_mw), sum(min_mw))
    rows = zip(size_mw, min_mw, ranks.tolist(), before_mw.tolist(), strict=True)
    return [Standing(*row, *joint_mw) for row in rows]


class Commons(NamedTuple):
    """What a case states once for all of its assets."""

    fuels: Mapping[str, Fuel]
    technologies: Mapping[str, Technology]
    has_co2_price: bool
    standings: Mapping[str, Standing]
    """By unit, for those whose technology is described."""
    forecasts: Mapping[str, tuple[str, str]]
    """By load or farm, the place and field of its forecast."""

    def fuel_faults(self, field: str, names: Iterable[str | None]) -> Iterator[tuple[str, str]]:
        for name in names:
            if name is not None and name not in self.fuels:
                yield field, f"no fuel '{name}' under fuels; {suggest(name, self.fuels)}"
