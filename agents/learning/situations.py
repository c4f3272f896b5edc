"""A grid for each situation: an hour of the day, a band of forecast net load, or both."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from agents.knowledge.observation import Observation
from agents.learning.grid import Grid
from market.core.arrays import Array
from market.core.errors import InputError, RunError

MOST_SITUATIONS = 2000
Situation = tuple[int, int]
"""The hour and the band. One that is not told apart is 0."""


class Situations:
    """Periods in one situation share a day's action, and its reward is their mean profit.

    `blank` is the grid that a new situation starts from, and says whether all are frozen.
    """

    def __init__(self, blank: Grid, hourly: bool, band_mw: float | None) -> None:
        self._blank, self._hourly, self._band_mw = blank, hourly, band_mw
        self._grids: dict[Situation, Grid] = {}
        self._today: list[Grid] = []
        self._profit = 0.0

    def choose(self, observation: Observation[Any]) -> list[dict[str, float]]:
        """The levers' values for each period, look-ahead included."""
        axis = observation.axis
        hours = np.arange(axis.periods) // axis.per_hour % axis.day_h * self._hourly
        bands = observation.net_load_mw // self._band_mw if self._band_mw else 0 * hours
        grids = [self._grid((int(h), int(b))) for h, b in zip(hours, bands, strict=True)]
        for grid in dict.fromkeys(grids):
            grid.frozen = self._blank.frozen
            grid.choose(observation.rng)
        self._today = grids[: axis.day_periods]
        return [grid.chosen() for grid in grids]

    def _grid(self, situation: Situation) -> Grid:
        if self._blank.frozen:
            return self._nearest_known(*situation)
        if situation not in self._grids:
            if len(self._grids) >= MOST_SITUATIONS:
                cause = f"{self._band_mw:g} makes over {MOST_SITUATIONS} situations; widen it"
                raise RunError(f"net_load_band_mw: {cause}")
            self._grids[situation] = deepcopy(self._blank)
        return self._grids[situation]

    def _nearest_known(self, hour: int, band: int) -> Grid:
        known = [b for (h, b), grid in self._grids.items() if h == hour and grid.learner.days]
        if not known:
            return self._blank
        return self._grids[hour, min(known, key=lambda other: (abs(other - band), other))]

    def learn(self, profits: Array) -> None:
        """`profits` has one for each period of the day."""
        self._profit = float(profits.sum())
        for grid in dict.fromkeys(self._today):
            grid.learn(float(profits[[each is grid for each in self._today]].mean()))

    def record(self) -> dict[str, float]:
        """Means over the day's periods."""
        told = {grid: grid.chosen() | grid.best() for grid in dict.fromkeys(self._today)}
        rows = [told[grid] for grid in self._today]
        means = {key: float(np.mean([row[key] for row in rows])) for key in rows[0]} if rows else {}
        return means if self._blank.frozen else means | {"reward": self._profit}

    def state(self) -> dict[str, Any]:
        learners = [[*key, grid.learner.state()] for key, grid in sorted(self._grids.items())]
        return {"hourly": self._hourly, "band_mw": self._band_mw, "situations": learners}

    def restore(self, state: Mapping[str, Any]) -> None:
        if (state.get("hourly"), state.get("band_mw")) != (self._hourly, self._band_mw):
            raise InputError("what was saved was learned with another hourly or net_load_band_mw")
        self._grids = {}
        for hour, band, learned in state["situations"]:
            self._grids[hour, band] = deepcopy(self._blank)
            self._grids[hour, band].learner.restore(learned)
