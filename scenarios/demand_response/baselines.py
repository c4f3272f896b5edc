"""The rule by which customers' cuts are measured, and how far they can game it."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from market.core.arrays import Array
from market.core.errors import InputError
from market.core.parameters import Parameters
from market.core.time_axis import TimeAxis
from market.offers.metering import Metering


class Baseline(Parameters):
    """What customers are taken to have used without a call. A day with no call is quiet."""

    rule: Literal["exact", "mean", "high_x_of_y"] = "exact"
    """Their true load; the mean of the latest quiet days; or the mean of the highest of those,
    with a same-day adjustment."""
    days: int = Field(default=10, ge=1, le=60)
    """How many of the latest quiet days count."""
    highest_days: int = Field(default=5, ge=1)
    """Under `high_x_of_y`, how many of those are averaged."""
    adjustment_h: int = Field(default=2, ge=0, le=24)
    """Under `high_x_of_y`, the baseline moves by its mean error in this many hours before the
    day's first call."""
    adjustment_cap: float = Field(default=0.2, ge=0)
    """The largest adjustment, as a share of the baseline in those hours."""
    inflation_share: float = Field(default=0.05, ge=0, le=1)
    """The most that customers add to their load to raise the baseline, as a share of that load."""
    inflation_value: float = 0.0
    """What that extra energy is worth to them, per MWh. It is negative if it is a nuisance."""
    memory_days: int = Field(default=28, ge=1, le=366)
    """From how many of the latest days they judge what a higher baseline would earn."""

    @model_validator(mode="after")
    def _enough_days(self) -> Self:
        if self.rule == "high_x_of_y" and self.highest_days > self.days:
            raise InputError(f"highest_days: {self.highest_days} is above days, {self.days}")
        return self

    def metering(
        self, state: Mapping[str, Any], classes: int, axis: TimeAxis, energy_price: float
    ) -> Metering | None:
        """The rule with the readings that `state` has kept. An exact baseline needs none."""
        if self.rule == "exact":
            return None
        highest, shape = self.rule == "high_x_of_y", (classes, axis.day_periods)

        def kept(key: str, *day: int) -> Array:
            return np.reshape(state.get(key, []), (-1, *day))

        no_gains = np.zeros((self.memory_days, *shape))
        return Metering(
            days=self.days,
            highest_days=self.highest_days if highest else self.days,
            adjustment_periods=axis.periods_in(self.adjustment_h) if highest else 0,
            adjustment_cap=self.adjustment_cap,
            inflation_share=self.inflation_share,
            inflation_value=self.inflation_value,
            energy_price=energy_price,
            quiet_mw=kept("quiet_mw", *shape),
            quiet_raised=kept("quiet_raised", *shape),
            quiet_prices=kept("quiet_prices", axis.day_periods),
            latest_prices=kept("latest_prices", axis.day_periods),
            event_gains=kept("event_gains", *shape) if state else no_gains,
        )
