"""Which numbers of a case are fitted, what they mean, and how they are put back."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from market.core.arrays import Array
from scenarios.assets import Asset
from scenarios.assets.generator import Generator
from scenarios.assets.wind_farm import WindFarm
from scenarios.world import World
from simulation.studies.calibrate.inputs import Inputs

MOST_GROUPS = 6
"""Only this many of the largest technologies of units, and of farms, get parameters."""
SMALL_SHARE = 0.04
"""Of all thermal capacity. The prices say too little about a technology with less."""
SEASONS = {1: ("",), 2: (" in January", " in July")}
SEASONS[4] = (" in January", " in April", " in July", " in October")

Holder = tuple[str, str]
"""A section of the case, and the name of one of its items."""
Items = Mapping[Holder, dict[str, Any]]
"""As plain data."""


class Range(NamedTuple):
    """The search begins at `guess`, and a move of `spread` from there needs some evidence."""

    guess: float
    spread: float
    least: float
    most: float


@dataclass(frozen=True)
class FittedParameter:
    """One number, which stands at `keys` in each of its holders."""

    name: str
    meaning: str
    holders: Sequence[Holder]
    keys: Sequence[Sequence[str | int]]
    range: Range

    def value_in(self, items: Items) -> float:
        found: Any = reduce(getitem, self.keys[0], items[self.holders[0]])  # type: ignore[arg-type]
        return float(found or 0)


def with_values(items: Items, parameters: Sequence[FittedParameter], values: Array) -> Items:
    changed = deepcopy(items)
    for parameter, value in zip(parameters, values.tolist(), strict=True):
        for holder in parameter.holders:
            for *path, last in parameter.keys:
                reduce(getitem, path, changed[holder])[last] = value  # type: ignore[arg-type,index]
    return changed


class Catalogue:
    """The parameters of a case that has been given all its holders.

    `items` has those holders, with every fitted field spelled out at the value that the case
    gives it. Ranges scale with `money`, the usual size of a real price, and with the load.
    """

    def __init__(self, world: World, inputs: Inputs, real: Array, seasonal: bool) -> None:
        self._world, self._inputs, self._seasonal = world, inputs, seasonal
        self.money, self._dear = float(np.abs(real).mean()) or 1.0, np.percentile(real, 95)
        self.items: dict[Holder, dict[str, Any]] = {}
        self.parameters: list[FittedParameter] = []

    def add_units(self, units: Sequence[Generator]) -> None:
        groups = defaultdict[str, list[Generator]](list)
        for unit in units:
            groups[unit.technology or ""].append(unit)
        size_mw = Counter({name: sum(u.size_mw for u in group) for name, group in groups.items()})
        starting = []
        for name, mw in size_mw.most_common(MOST_GROUPS):
            if mw >= SMALL_SHARE * size_mw.total():
                self._add_technology(name, groups[name])
                if any(unit.start_cost or unit.stop_cost for unit in groups[name]):
                    starting.append(("technologies", name))
        if starting:
            meaning = "Share of a start's cost that a short run asks back"
            self._add(starting, ["start_weight"], meaning, Range(1, 1, 0, 4), "technologies.*")

    def _add_technology(self, name: str, units: Sequence[Generator]) -> None:
        holder, money, technology = ("technologies", name), self.money, units[0].terms.technology
        assert technology is not None
        item = self.items[holder] = technology.model_dump(mode="json")
        cost = np.array([self._inputs.offer(unit).block_price.mean() for unit in units])
        markups = Range(0, money / 4, -1.5 * money, 1.5 * money)
        if np.ptp(cost) > money / 50 or item["markup"][0] != item["markup"][1]:
            for place, which in enumerate(("most", "least")):
                meaning = f"Markup of the {which} efficient unit, per MWh"
                self._add([holder], ["markup", place], meaning, markups)
        else:
            keys, meaning = (("markup", 0), ("markup", 1)), "Markup of every unit, per MWh"
            label = f"technologies.{name}.markup"
            self.parameters.append(FittedParameter(label, meaning, [holder], keys, markups))
        if np.median(cost) > self._dear:
            return  # it runs too seldom for the prices to tell more
        outages = technology.outage_share or any(unit.available_mw is not None for unit in units)
        derating = Range(0.03 if outages else 0.15, 0.1, 0, 0.7)
        self._add_series(holder, "derating", 2, "Share of capacity that is not sold", derating)
        must_run = Range(0.03 if technology.must_run_share else 0.1, 0.15, 0, 0.8)
        meaning = "Further share of capacity that runs at any price"
        self._add_series(holder, "extra_must_run_share", 1, meaning, must_run)
        if any(unit.min_mw and (unit.start_cost or unit.stop_cost) for unit in units):
            meaning = "Share of a start's cost that it pays to stay on"
            self._add([holder], ["stay_on_weight"], meaning, Range(1, 1, 0, 4))

    def add_farms(self, farms: Sequence[tuple[str, WindFarm]]) -> None:
        groups, mean_mw = defaultdict[str, list[tuple[str, WindFarm]]](list), dict[str, float]()
        for section, farm in farms:
            groups[name := farm.technology or farm.name].append((section, farm))
            mean_mw[name] = mean_mw.get(name, 0) + self._inputs.of(farm)["forecast_mw"].mean()
        largest = sorted(mean_mw, key=mean_mw.__getitem__)[-MOST_GROUPS:]
        # Guesses differ, or no price would ever show which of them stops first.
        guesses = np.geomspace(0.5, 2, len(largest)) if len(largest) > 1 else np.ones(len(largest))
        for name, guess in zip(largest, guesses.tolist(), strict=True):
            holders = [(section, farm.name) for section, farm in groups[name]]
            for holder, (_, farm) in zip(holders, groups[name], strict=True):
                support = {"support": {"scheme": "premium", "price": 0.0}}
                self.items[holder] = support | farm.model_dump(mode="json", exclude_defaults=True)
            premium = Range(guess * self.money, self.money, 0, 6 * self.money)
            label = f"{holders[0][0]}.{holders[0][1] if len(holders) == 1 else name}"
            meaning = "Support that it loses by stopping, per MWh"
            self._add(holders, ["support", "price"], meaning, premium, label)

    def add_neighbour(self, item: dict[str, Any], followed: Mapping[str, Sequence[Asset]]) -> None:
        """`followed` has the loads, and the farms of each sort, under the words for them."""
        holder, money = ("neighbours", item["name"]), self.money
        self.items[holder] = item
        load_mw = abs(self._inputs.joint_mw(followed["demand"]).mean()) or 1.0
        trade = Range(0, load_mw / 10, -load_mw / 2, load_mw / 2)
        self._add_series(holder, "export_mw", 4, "Net exports at equal prices (MW)", trade)
        room = Range(load_mw / 7, load_mw / 10, 0, load_mw / 2)
        self._add([holder], ["extra_export_mw"], "Most that a low price adds to exports (MW)", room)
        self._add(
            [holder], ["extra_import_mw"], "Most that a high price adds to imports (MW)", room
        )
        slope = load_mw / money / 6
        meaning = "Extra trade for each unit of money between the prices (MW)"
        self._add([holder], ["mw_per_price"], meaning, Range(slope, slope, slope / 20, 10 * slope))
        fuel_cost = self._add_fuel_use(holder)
        price = Range(money - fuel_cost, money / 2, -2 * money, 2 * money)
        self._add_series(holder, "price", 1, "Price abroad, apart from fuel and CO2", price)
        for words, assets in followed.items():
            if assets and np.ptp(mw := self._inputs.joint_mw(assets)):
                self._add_following(holder, words, [asset.name for asset in assets], mw.mean())

    def _add_fuel_use(self, holder: Holder) -> float:
        """For the two largest fuels whose price moves. It returns their cost as guessed."""
        size_mw, cost = Counter[str](), {}
        for unit in self._world.assets:
            if isinstance(unit, Generator) and (fuel := unit.terms.fuel) and not unit.is_empty:
                series = self._inputs.of(unit)
                if np.ptp(series["fuel_price"]) > 1e-9:
                    size_mw[fuel.name] += int(unit.size_mw)
                    co2_cost = fuel.co2_t_per_mwh * series.get("co2_price", 0.0)
                    cost[fuel.name] = float(np.mean(series["fuel_price"] + co2_cost))
        fuels = [name for name, _ in size_mw.most_common(2) if cost[name] > 0]
        for name in fuels:
            self.items[holder]["fuel_use"].setdefault(name, 0.0)
            whole = self.money / cost[name]
            use = Range(whole / len(fuels), whole / 2, 0, 2 * whole)
            self._add([holder], ["fuel_use", name], "MWh of this fuel in the price abroad", use)
        return self.money * bool(fuels)

    def _add_following(self, holder: Holder, words: str, names: list[str], mean_mw: float) -> None:
        follows = self.items[holder]["follows"]
        if names not in (listed := [each["assets"] for each in follows]):
            own = {"assets": names, "share": 0.0, "daily_share": 0.0}
            follows.append(own | {"about_mw": float(f"{mean_mw:.3g}")})
        place = [*listed, names].index(names)
        for key, of in (("share", words), ("daily_share", f"the daily mean of {words}")):
            meaning = f"Exports for each MW of {of} at home"
            self._add([holder], ["follows", place, key], meaning, Range(0, 0.2, -0.7, 0.7))

    def _add_series(
        self, holder: Holder, field: str, count: int, meaning: str, span: Range
    ) -> None:
        """A series that the case takes from a list or a file is data, and stays as it is."""
        item = self.items[holder]
        given = item[field] = item[field] or 0.0
        if isinstance(given, float) and self._seasonal and count > 1:
            given = item[field] = {"seasonal": [given] * count}
        if isinstance(given, float):
            self._add([holder], [field], meaning, span)
        elif self._seasonal and isinstance(given, dict) and "seasonal" in given:
            for place, when in enumerate(SEASONS.get(len(given["seasonal"]), ())):
                self._add([holder], [field, "seasonal", place], meaning + when, span)

    def _add(
        self,
        holders: Sequence[Holder],
        keys: Sequence[str | int],
        meaning: str,
        span: Range,
        label: str | None = None,
    ) -> None:
        name = ".".join([label or ".".join(holders[0]), *map(str, keys)])
        self.parameters.append(FittedParameter(name, meaning, holders, [keys], span))

    def started(self, parameter: FittedParameter) -> FittedParameter:
        """A value that the case states is a better guess than ours, and its range must hold it."""
        guess, spread, least, most = parameter.range
        if stated := parameter.value_in(self.items):
            guess, least, most = stated, min(least, stated), max(most, stated)
        least, most = (float(f"{bound:.3g}") for bound in (least, most))
        span = Range(guess, spread, min(least, guess), max(most, guess))
        return replace(parameter, range=span)
