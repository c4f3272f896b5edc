"""One case's fit: its parameters, the search for their values, and the changes that they make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from market.core.arrays import Array
from market.core.errors import InputError, some, suggest
from scenarios.assets.neighbour import Neighbour
from scenarios.assets.technology import Technology
from scenarios.series.calendar import DataFiles
from scenarios.world import World
from simulation.studies.calibrate import holders
from simulation.studies.calibrate.inputs import Inputs
from simulation.studies.calibrate.parameters import Catalogue, FittedParameter, with_values
from simulation.studies.calibrate.quick_market import QuickMarket
from simulation.studies.calibrate.recording import Recorded
from simulation.studies.calibrate.search import PriceFit

LEAST_HOURS = 96
SEASONAL_MONTHS = 8
"""Terms for the seasons need prices from this many months of the year."""
DIGITS = 4
_IMPORTS = f"neighbours.{holders.NEIGHBOUR}.extra_import_mw"


class FitPlan:
    """`real` is by day and period, and NaN wherever the fit must not look."""

    def __init__(self, world: World, files: DataFiles, real: Array, keep: Sequence[str]) -> None:
        self._given, period_h = world.case, world.axis.period_h
        if (hours := period_h * (~np.isnan(real)).sum()) < LEAST_HOURS:
            raise InputError(
                f"prices: {hours:g} hours are left to fit, and a fit needs {LEAST_HOURS}"
            )
        self._days = np.flatnonzero(~np.isnan(real).all(axis=1))
        real = real[self._days].ravel()
        short = min(world.rules.cap, world.rules.value_of_lost_load)
        self._shortage_price = short if np.nanmax(real) < short / 2 else np.inf
        self._case, self._added = holders.with_holders(world.case)
        world = World(self._case, files=files)
        dates = filter(None, map(world.date, self._days.tolist()))
        self._seasonal = len({day.month for day in dates}) >= SEASONAL_MONTHS
        inputs, units = Inputs(world, self._days), holders.fitted_units(self._case)
        found = Catalogue(world, inputs, real[~np.isnan(real)], self._seasonal)
        found.add_units(units)
        found.add_farms(holders.fitted_farms(self._case))
        found.add_neighbour(holders.neighbour_item(self._case), holders.followed(self._case))
        self._parameters = [found.started(each) for each in _not_kept(found.parameters, keep)]
        used = {holder for each in self._parameters for holder in each.holders}
        self._items = {holder: item for holder, item in found.items.items() if holder in used}
        self.assets = sorted(self._fitted_assets(units))
        """The names of those whose offers the parameters change."""
        self.guesses = np.array([each.range.guess for each in self._parameters])
        self._market = QuickMarket(inputs, units, self._items, real, found.money)
        self._fit = PriceFit(
            self._market, self._items, self._parameters, real, found.money, period_h
        )

    def _fitted_assets(self, units: Sequence[Any]) -> Iterator[str]:
        for section, name in self._items:
            if section == "technologies":
                yield from (unit.name for unit in units if unit.technology == name)
            elif section == "neighbours":
                yield from (part.name for part in Neighbour(name=name, extra_import_mw=1).parts())
            else:
                yield name

    def fit(
        self, first: Recorded, run: Callable[[str, dict[str, Any]], Recorded], rounds: int
    ) -> tuple[Array, Recorded]:
        """The best values of these rounds, with their run. `run` takes a label and changes."""
        values, latest, tried = self.guesses, first, []
        for number in range(1, rounds + 1):
            values = self.improved(values, latest)
            latest = run(f"after round {number}", self.changes(values))
            loss = self._fit.loss(np.array(latest["prices"])[self._days].ravel())
            tried.append((loss, values, latest))
        _, values, latest = min(tried, key=lambda each: each[0])
        return self._without_shortage(values, latest, run)

    def _without_shortage(
        self, values: Array, latest: Recorded, run: Callable[[str, dict[str, Any]], Recorded]
    ) -> tuple[Array, Recorded]:
        """The fitted hours cannot show that the peak of another week needs more supply."""
        for place, parameter in enumerate(self._parameters):
            _, spread, _, most = parameter.range
            least = values[place] if parameter.name == _IMPORTS else most
            while least < most and np.max(latest["prices"]) >= self._shortage_price:
                least = values[place] = min(values[place] + 2 * spread, most)
                self._fit.hold_at_least(place, least - spread / 100)
                values = self.improved(values, latest)
                latest = run(f"with imports of {least:.0f} MW", self.changes(values))
                self._added.append("the fit ran short of supply, so it was given more imports")
        return values, latest

    def improved(self, values: Array, run: Recorded) -> Array:
        """Better values, while the agents foresee and the other assets offer as in this run."""
        self._market.hold(run)
        rounded = [float(f"{value:.{DIGITS}g}") for value in self._fit.improved(values)]
        least, most = np.array([each.range[2:] for each in self._parameters]).T
        # The search never quite reaches a bound.
        near = 1e-3 * np.array([each.range.spread for each in self._parameters])
        return np.asarray(np.where(rounded < least + near, least, np.minimum(rounded, most)))

    def quick_prices(self, values: Array, run: Recorded, width: float | None = None) -> Array:
        """In the periods of the days that have prices, with steps spread over any other `width`."""
        market = copy(self._market)
        market.hold(run)
        market.width, items = (
            width or market.width,
            with_values(self._items, self._parameters, values),
        )
        return market.prices(
            {holder: market.supply(holder, item) for holder, item in items.items()}
        )

    def changes(self, values: Array) -> dict[str, Any]:
        """The sections of the given case that these values change, as plain data."""
        data = self._case.to_dict()
        for (section, name), item in with_values(self._items, self._parameters, values).items():
            listed = {each["name"]: each for each in data.get(section, ())}
            data[section] = list((listed | {name: _plain(section, item, listed)}).values())
        given = self._given.to_dict()
        return {section: own for section, own in data.items() if own != given.get(section)}

    def table(self, values: Array) -> Any:
        rows = [
            (each.name, each.meaning, each.value_in(self._items), value, *each.range[2:])
            for each, value in zip(self._parameters, values.tolist(), strict=True)
        ]
        return pd.DataFrame(rows, columns=["name", "meaning", "before", "after", "least", "most"])

    def notes(self, values: Array) -> Iterator[str]:
        yield from self._added
        if ("neighbours", holders.NEIGHBOUR) in self._items:
            yield (
                f"the neighbour '{holders.NEIGHBOUR}' stands for trade and for all else that the"
                " inputs leave out, so its flows are no estimate of real exchanges"
            )
        if not self._seasonal:
            yield f"no term follows the seasons, which needs prices from {SEASONAL_MONTHS} months"
        pairs = zip(self._parameters, values.tolist(), strict=True)
        if stuck := [each.name for each, value in pairs if value and value in each.range[2:]]:
            yield f"parameters ended at a bound, which hints at a missing input ({some(stuck)})"


def _plain(section: str, item: dict[str, Any], listed: Mapping[str, Any]) -> dict[str, Any]:
    """An item as a case file should state it, without its defaults."""
    if section == "technologies":
        return Technology.model_validate(item).model_dump(mode="json", exclude_defaults=True)
    if section == "neighbours":
        plain = Neighbour.model_validate(item).model_dump(mode="json", exclude_defaults=True)
        return plain | {"bus": item["bus"]}
    return dict(listed[item["name"]], support=item["support"])


def _not_kept(parameters: Sequence[FittedParameter], keep: Sequence[str]) -> list[FittedParameter]:
    names = [each.name for each in parameters]
    for pattern in keep:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f"keep: no parameter matches '{pattern}'; {suggest(pattern, names)}")
    left = [p for p in parameters if not any(fnmatchcase(p.name, pattern) for pattern in keep)]
    if not left:
        raise InputError("keep: no parameter is left to fit")
    return left
