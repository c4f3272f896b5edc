"""A run's tables as arrays by day and period."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.errors import InputError
from market.core.rules import Rules
from market.settlement import OPERATOR
from simulation.reporting.style import GREY, agent_colours
from simulation.results.run import Run

Series = dict[str, Array]
"""Values by name, each by day and period."""
BUYERS = ("consumer", "industry")
_EVERY_DAY = ("days", "prices", "dispatch")


def total(arrays: Iterable[Array]) -> Any:
    return sum(arrays, np.zeros(()))


def some(values: Any) -> bool:
    return bool((np.abs(values) > NEGLIGIBLE_MW).any())


class RunData:
    """Reads each table once."""

    def __init__(self, run: Run) -> None:
        self.run, self.days = run, int(run.manifest["days_done"])
        self.axis = run.axis
        self.hours = self.axis.period_h * np.arange(self.axis.day_periods)
        """When each period starts."""
        self.case: Mapping[str, Any] = run.manifest["inputs"]["case"]
        self._tables: dict[str, Any] = {}
        self._series: dict[tuple[str, ...], Series] = {}
        assets = self["assets"].set_index("asset")
        self.owner: dict[str, str] = assets["owner"].to_dict()
        self.role: dict[str, str] = assets["role"].to_dict()
        self.kind: dict[str, str] = assets["kind"].to_dict()

    def __getitem__(self, name: str) -> Any:
        if name not in self._tables:
            self._tables[name] = table = self.run.table(name)
            if name in _EVERY_DAY and (found := table["day"].nunique()) < self.days:
                lost = f"the table {name} has {found} of the run's {self.days} days"
                raise InputError(f"{self.run.folder}: is damaged; {lost}")
        return self._tables[name]

    def rule(self, name: str) -> Any:
        """A field of the case's `market`, which the manifest leaves out at its default."""
        return self.case.get("market", {}).get(name, Rules.model_fields[name].default)

    def series(self, table: str, key: str, column: str) -> Series:
        if (table, key, column) not in self._series:
            self._series[table, key, column] = self._spread(self[table], key, column)
        return self._series[table, key, column]

    def detail(self, quantity: str) -> Series:
        return self._spread(self._details.get(quantity, self["details"][:0]), "asset", "value")

    @cached_property
    def _details(self) -> dict[str, Any]:
        details = self["details"]
        wanted = details[~details["quantity"].isin(("on", "scheduled_on"))]
        return dict(iter(wanted.groupby("quantity")))

    @property
    def quantities(self) -> list[str]:
        return list(self._details)

    def _spread(self, rows: Any, key: str, column: str) -> Series:
        codes, names = pd.factorize(rows[key], sort=True)
        values = np.zeros((len(names), self.days, len(self.hours)))
        values[codes, rows["day"].to_numpy(), rows["period"].to_numpy()] = rows[column].to_numpy()
        return dict(zip(names, values, strict=True))

    def dispatch(self, column: str) -> Series:
        by_asset = self.series("dispatch", "asset", column)
        return {name: mw for name, mw in by_asset.items() if name != OPERATOR}

    def by_owner(self, by_asset: Series) -> Series:
        sums: Series = {}
        for asset, values in by_asset.items():
            owner = self.owner.get(asset, asset)
            sums[owner] = sums.get(owner, 0) + values
        return sums

    def price(self, market: str) -> Array:
        """The plain mean over buses."""
        return np.asarray(np.mean(list(self.series("prices", "bus", market).values()), axis=0))

    def wind(self, column: str) -> Any:
        farms = self.series("forecasts", "asset", column).items()
        return total(mw for name, mw in farms if self.kind.get(name) == "wind_farms")

    @cached_property
    def supplied(self) -> Series:
        produced = {name: np.maximum(mw, 0) for name, mw in self.dispatch("actual_mw").items()}
        return {name: mw for name, mw in produced.items() if some(mw)}

    @cached_property
    def summary(self) -> dict[str, Any]:
        return self.run.summary()

    @cached_property
    def profits(self) -> Any:
        return self.run.profits()

    @cached_property
    def roles(self) -> dict[str, str]:
        """Each owner's main role. Those with a strategy come first, then by the energy traded."""
        mwh = {name: np.abs(mw).sum() for name, mw in self.dispatch("actual_mw").items()}
        strategic, main = self.case.get("agents", {}), dict[str, str]()
        for asset in sorted(self.owner, key=lambda a: (self.role[a] in BUYERS, -mwh.get(a, 0))):
            main.setdefault(self.owner[asset], self.role[asset])
        order = sorted(main, key=lambda o: (o not in strategic, main[o] == "consumer"))
        return {owner: main[owner] for owner in order}

    @cached_property
    def colours(self) -> dict[str, str]:
        return agent_colours({o: role for o, role in self.roles.items() if role != "consumer"})

    def colour(self, owner: str) -> str:
        return self.colours.get(owner, GREY)

    @cached_property
    def notable_day(self) -> tuple[int, str]:
        """The day that is shown first, and why."""
        if some(error_mw := self.wind("actual_mw") - self.wind("forecast_mw")):
            return int(np.abs(error_mw).sum(axis=1).argmax()), "the largest wind forecast error"
        return int(self.price("day_ahead").mean(axis=1).argmax()), "the highest day-ahead price"

    def checked_day(self, day: Any) -> int:
        if day is None:
            return self.notable_day[0]
        if not isinstance(day, Integral) or not 0 <= int(day) < self.days:
            raise InputError(f"day: must be a whole number from 0 to {self.days - 1}, not {day}")
        return int(day)
