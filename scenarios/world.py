"""A case under one seed: what is published about each day, and what then happens."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np

from market.core.arrays import Array, read_only
from market.core.errors import InputError
from market.core.scenarios import Requirement, Scenarios
from market.offers import Offer
from scenarios.assets.base import Today
from scenarios.case.schema import Case
from scenarios.forecasts import Forecasts
from scenarios.series.calendar import Calendar, DataFiles

HIDDEN = "actual_mw"
MOST_BUSES = 20_000
"""Shift factors are a dense table of lines by buses."""


class Published(NamedTuple):
    """The public scenarios, and each asset's truthful offer, which only its owner sees."""

    scenarios: Scenarios
    truths: dict[str, Offer]
    market_series: Mapping[str, Array]


class World:
    """Any day can be asked for at any time: no answer depends on what was asked before."""

    def __init__(
        self,
        case: Case,
        effort: Literal["exact", "fast"] = "fast",
        records: DataFiles | None = None,
    ) -> None:
        buses = {bus for line in case.lines for bus in (line.start, line.end)}
        if (count := len(buses.union(case.isolated_buses))) > MOST_BUSES:
            raise InputError(f"{case.source}: has {count:,} buses; the limit is {MOST_BUSES:,}")
        self.case, self.rules, self.network = case, case.rules(effort).published(), case.network()
        self.records = records or DataFiles()
        self.calendar = Calendar(case, self.records)
        if self.calendar.faults:
            raise InputError(*(f"{case.source}: {fault}" for fault in self.calendar.faults))
        self.axis = case.axis()
        self.day_h, self.hours = self.axis.day_periods, self.axis.periods
        placed = case.placed_assets()
        self.assets = [asset for _, asset in placed]
        self.tracks = {a.name: self.calendar.tracks.get(f"{s}.{a.name}", {}) for s, a in placed}
        self.forecasts = Forecasts(case, self.tracks, self.axis)

    def data_day(self, day: int) -> int:
        return day if self.case.data_days is None else self.case.data_days[day]

    def date(self, day: int) -> date | None:
        start = self.calendar.start
        return None if start is None else start + timedelta(self.data_day(day))

    def require_days(self, days: int) -> None:
        if faults := coverage_faults(self.case, self.calendar, days):
            raise InputError(*(f"{self.case.source}: {fault}" for fault in faults))

    def publish(self, day: int, states: Mapping[str, Mapping[str, Any]]) -> Published:
        """`states` is what each asset carried across midnight."""
        data_day = self.data_day(day)
        forecast_mw, paths_mw, probabilities = self.forecasts.scenarios(day, data_day)
        truths = {}
        for asset in self.assets:
            tracks = self.tracks[asset.name].items()
            series = {
                key: track.periods(data_day, self.axis.periods)
                for key, track in tracks
                if key != HIDDEN
            }
            if asset.name in forecast_mw:
                series.setdefault("forecast_mw", forecast_mw[asset.name])
            today = Today(self.rules, self.axis, series, states.get(asset.name, {}))
            truths[asset.name] = asset.offer(today)
        needs = self._requirements(data_day, list(truths.values()))
        scenarios = Scenarios(self.axis, probabilities, paths_mw, forecast_mw, needs, day)
        tracks = self.calendar.tracks.get("market", {}).items()
        series = {key: track.periods(data_day, self.axis.periods) for key, track in tracks}
        return Published(scenarios, truths, series)

    def reveal(self, day: int) -> dict[str, Array]:
        """The available output, or the demand, of each uncertain asset."""
        return self.forecasts.outcome(day, self.data_day(day))

    def _requirements(self, data_day: int, offers: Sequence[Offer]) -> tuple[Requirement, ...]:
        needs = []
        for place, rule in enumerate(self.case.market.reserve):
            zone = [offer for offer in offers if rule.buses is None or offer.bus in rule.buses]
            mw = self.calendar.tracks[f"market.reserve.{place}"]["mw"].periods(
                data_day, self.axis.periods
            )
            mw = mw + rule.load_share * sum(offer.forecast_load_mw for offer in zone)
            winds_mw = [offer.forecast_wind_mw for offer in zone]
            mw = mw + rule.wind_share * sum(wind for wind in winds_mw if wind is not None)
            if rule.largest_unit:
                mw = mw + max((offer.contingency_mw for offer in zone), default=0)
            names = {o.name for o in zone if rule.assets is None or o.name in rule.assets}
            needs.append(Requirement(rule.name, rule.product, read_only(mw), frozenset(names)))
        return tuple(needs)

    def notes(self, days: int) -> list[str]:
        """What the user must be told of how the case is read."""
        notes = [*self.case.reading_notes, *self.calendar.notes, *self.case.market.notes()]
        notes += [f"{asset.name}: {note}" for asset in self.assets for note in asset.notes()]
        if self.network.islands > 1 and self.rules.network != "none":
            notes.append(f"the network has {self.network.islands} islands, each balanced alone")
        last = max(map(self.data_day, range(days)))
        if last + np.ceil(self.axis.periods / self.axis.day_periods) > self.calendar.end_day:
            notes.append("where the look-ahead passes the end of a series, its last day repeats")
        if self.forecasts.given and "scenarios" in self.case.operator.model_fields_set:
            notes.append("operator.scenarios is ignored, because the farms give scenarios_mw")
        return notes


def coverage_faults(case: Case, calendar: Calendar, days: int) -> list[str]:
    if case.data_days is None:
        return calendar.coverage_faults(0, days)
    if len(case.data_days) < days:
        return [f"data_days: lists {len(case.data_days)} days, and the run needs {days}"]
    return calendar.coverage_faults(min(case.data_days[:days]), max(case.data_days[:days]) + 1)
