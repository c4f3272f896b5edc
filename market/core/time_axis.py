"""How long a period is, and how many a day has. Everything else asks this object."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from market.core.arrays import Array

HOURS_A_DAY = 24


@dataclass(frozen=True)
class TimeAxis:
    """The periods of one clearing: those of the day, and then those of its look-ahead.

    Periods are the last axis of every array. Power is in MW and prices are per MWh, whatever the
    length of a period.
    """

    period_minutes: int = 60
    """The length of a period."""
    day_h: int = HOURS_A_DAY
    """The length of the day."""
    look_ahead_h: int = 0
    """The time after midnight that is planned too."""

    @cached_property
    def per_hour(self) -> int:
        """Periods in an hour."""
        return 60 // self.period_minutes

    @cached_property
    def period_h(self) -> float:
        """The length of a period, which turns MW into MWh."""
        return self.period_minutes / 60

    @cached_property
    def day_periods(self) -> int:
        """Periods that bind."""
        return self.day_h * self.per_hour

    @cached_property
    def periods(self) -> int:
        """Periods that are offered and planned: the day and its look-ahead."""
        return (self.day_h + self.look_ahead_h) * self.per_hour

    def periods_in(self, hours: float) -> int:
        """The whole periods that last at least this long."""
        return ceil(hours * self.per_hour - 1e-9)

    def in_day(self, values: Array) -> Array:
        """The values without their look-ahead."""
        return values[..., : self.day_periods]

    def padded(self, values: Array) -> Array:
        """A day's values, with zeros for the look-ahead."""
        later = np.zeros((*values.shape[:-1], self.periods - values.shape[-1]))
        return np.concatenate((values, later), axis=-1)

    def held(self, hourly: Any) -> Array:
        """Hourly values, each held over its hour's periods."""
        return np.repeat(np.asarray(hourly, dtype=float), self.per_hour, axis=-1)

    def energy_mwh(self, mw: Array) -> float:
        """The energy of power by period."""
        return self.period_h * float(mw.sum())

    def money(self, price: Array, mw: Array) -> float:
        """The worth of power at prices per MWh, or of reserve at prices per MW and hour."""
        return self.period_h * float(np.vdot(price, mw))

    def when(self, period: int) -> str:
        """A period as a message names it."""
        if self.per_hour == 1:
            return f"hour {period}"
        hour, minute = divmod(period * self.period_minutes, 60)
        return f"period {period} ({hour:02d}:{minute:02d})"
