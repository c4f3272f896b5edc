"""An aggregator's customers: how they answer a tariff or a reward, and how reliably."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from market.core.arrays import Array
from market.core.errors import InputError
from market.core.parameters import Parameters
from market.core.time_axis import TimeAxis
from scenarios.demand_response.baselines import Baseline
from scenarios.demand_response.fatigue import Fatigue
from scenarios.demand_response.periods import Hours

# Peak hours and elasticities are those of the aggregator paper. It publishes no rewards or
# participation, so those are ours: larger customers ask less and are more reliable.
_SECTORS: dict[str, dict[str, Any]] = {
    "residential": {},
    "commercial": {
        "elasticity": [[-0.32, 0.12], [0.06, -0.08]],
        "first_reward": 8.0,
        "last_reward": 60.0,
        "participation": 0.8,
        "participation_spread": 0.1,
    },
    "industrial": {
        "peak_hours": "7-17",
        "elasticity": [[-0.4, 0.2], [0.14, -0.16]],
        "first_reward": 5.0,
        "last_reward": 50.0,
        "participation": 0.9,
        "participation_spread": 0.05,
    },
}


class CustomerClass(Parameters):
    """Customers who behave alike. The defaults listed are those of `residential`."""

    name: str = "residential"
    """`commercial` and `industrial` have their own defaults. Any other name is allowed."""
    share: float = Field(default=1.0, gt=0)
    """Its part of the baseline and of the flexible pool, relative to the other classes' shares."""
    peak_hours: Hours = Field(default=list(range(8, 22)))
    """The hours of the peak tariff, from 0 to 23, such as `8-21`. The others are off-peak."""
    elasticity: list[list[float]] = Field(default=[[-0.3, 0.1], [0.04, -0.06]])
    """Rows: peak and off-peak demand. Columns: peak and off-peak tariff. No unit."""
    flat_tariff: float = Field(default=50.0, ge=0)
    """What these customers pay without a time-of-use tariff, per MWh."""
    first_reward: float = Field(default=10.0, ge=0)
    """Their true cost of the first step of their flexible pool, per MWh cut."""
    last_reward: float = Field(default=70.0, ge=0)
    """Their true cost of the last step, per MWh cut. Costs rise evenly from step to step."""
    participation: float = Field(default=0.7, ge=0, le=1)
    """The mean share of a requested cut that they deliver."""
    participation_spread: float = Field(default=0.15, ge=0)
    """The standard deviation of that share in any one hour."""

    @model_validator(mode="before")
    @classmethod
    def _sector_defaults(cls, given: object) -> object:
        if isinstance(given, dict):
            return _SECTORS.get(str(given.get("name")).strip().lower(), {}) | given
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = []
        if [len(row) for row in self.elasticity] != [2, 2]:
            faults.append("elasticity: needs two rows of two numbers, peak then off-peak")
        elif max(self.elasticity[0][0], self.elasticity[1][1]) > 0:
            faults.append("elasticity: a period's response to its own tariff cannot be positive")
        if self.last_reward < self.first_reward:
            faults.append(
                f"last_reward: {self.last_reward:g} is below first_reward, {self.first_reward:g}"
            )
        widest = (self.participation * (1 - self.participation)) ** 0.5
        if self.participation_spread > 0 and self.participation_spread >= widest:
            allowed = f"below {widest:.3g}" if widest else "0"
            faults.append(
                f"participation_spread: must be {allowed} for a share whose mean is "
                f"{self.participation:g}, not {self.participation_spread:g}"
            )
        if faults:
            raise InputError(*faults)
        return self


def _three_sectors() -> list[CustomerClass]:
    shares = {"residential": 0.3, "commercial": 0.25, "industrial": 0.45}
    return [CustomerClass(name=name, share=share) for name, share in shares.items()]


class Customers(Parameters):
    """The customers behind an aggregator's baseline."""

    classes: list[CustomerClass] = Field(default_factory=_three_sectors, min_length=1)
    """By default residential, commercial and industrial, with 30, 25 and 45 % of the load."""
    steps: int = Field(default=25, ge=1, le=1000)
    """The number of equal steps into which each class's reward curve divides its pool."""
    participation_correlation: float = Field(default=0.5, ge=0, le=1)
    """The correlation of a class's participation between two hours of one day."""
    recovery_rate: float | None = Field(default=None, ge=0)
    """The mean MWh consumed later for each MWh cut. By default, the aggregator's own rate."""
    recovery_spread: float = Field(default=0.1, ge=0)
    """The standard deviation of a day's recovery rate, as a share of its mean."""
    max_tariff_ratio: float = Field(default=3.0, ge=1)
    """The highest time-of-use tariff, as a multiple of the flat one."""
    baseline: Baseline = Field(default_factory=Baseline)
    """What their cuts are measured against."""
    fatigue: Fatigue | None = None
    """Lets participation change with calls and rewards; `{}` takes every default."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = [group.name for group in self.classes]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise InputError(*(f"classes: more than one is named '{name}'" for name in repeated))
        return self

    def shares(self) -> Array:
        """Each class's part of the baseline and of the pool. They sum to one."""
        given = np.array([group.share for group in self.classes])
        return np.asarray(given / given.sum())

    def rewards(self) -> Array:
        """The true cost of each step, per MWh, as (classes, steps)."""
        return np.array(
            [np.linspace(g.first_reward, g.last_reward, self.steps) for g in self.classes]
        )

    def participation(self, spreads: float = 0.0) -> Array:
        """Each class's mean share delivered, less this many standard deviations."""
        shares = [g.participation - spreads * g.participation_spread for g in self.classes]
        return np.clip(shares, 0, 1)

    def with_goodwill(self, goodwill: Array | None) -> Self:
        """The same customers once calls and rewards have moved their participation."""
        if goodwill is None:
            return self
        stated, spread = np.transpose(
            [(g.participation, g.participation_spread) for g in self.classes]
        )
        edges = np.column_stack((stated, stated + spread))
        mean, above = self.moved_shares(edges, goodwill).T.tolist()
        classes = [
            group.model_copy(update={"participation": now, "participation_spread": high - now})
            for group, now, high in zip(self.classes, mean, above, strict=True)
        ]
        return self.model_copy(update={"classes": classes})

    def moved_shares(self, shares: Array, goodwill: Array | None) -> Array:
        """Shares delivered, a row for each class, drawn in towards 0 or 1 to have today's mean.

        So one draw serves whatever the goodwill, and strategies still meet the same luck.
        """
        if goodwill is None:
            return shares
        stated = self.participation()[:, None]
        now = np.minimum(stated * np.exp(np.minimum(goodwill, 50))[:, None], 1)
        lower = shares * now / np.maximum(stated, 1e-12)
        higher = 1 - (1 - shares) * (1 - now) / np.maximum(1 - stated, 1e-12)
        return np.where(now > stated, higher, lower)


def reliable_customers(reward: float) -> Customers:
    """The three sectors, always taking part, and with one cost for every step."""
    certain = {"participation": 1.0, "participation_spread": 0.0}
    flat = {"first_reward": reward, "last_reward": reward}
    classes = [group.model_copy(update=certain | flat) for group in _three_sectors()]
    return Customers(classes=classes, recovery_spread=0.0)


def draw_participation(
    customers: Customers, rng: np.random.Generator, count: int, axis: TimeAxis
) -> Array:
    """Equally likely shares delivered, as (count, classes, periods). An outcome is one such draw.

    Each class draws a level for the day, then its hours around that level. Both are beta
    distributions, so shares stay in [0, 1] with exactly the stated mean and spread. An hour's
    share is held over its periods, so the draws are the same at every length of period.
    """
    hours = axis.day_h
    drawn = np.empty((count, len(customers.classes), hours))
    for number, group in enumerate(customers.classes):
        variance = group.participation_spread**2
        widest = group.participation * (1 - group.participation)
        daily = customers.participation_correlation * variance
        level = _around(rng, np.full((count, 1), group.participation), daily, widest)
        drawn[:, number] = _around(rng, level.repeat(hours, 1), variance - daily, widest - daily)
    return axis.held(drawn)


def _around(rng: np.random.Generator, mean: Array, variance: float, widest: float) -> Array:
    if variance <= 0:
        return mean
    concentration = widest / variance - 1
    inside = np.clip(mean, 1e-12, 1 - 1e-12)
    return rng.beta(inside * concentration, (1 - inside) * concentration)


def draw_recovery(
    customers: Customers, rng: np.random.Generator, count: int, own_rate: float
) -> Array:
    """`count` equally likely days' MWh recovered per MWh cut, from a gamma distribution.

    `own_rate` is the aggregator's recovery rate, the mean unless the customers set theirs.
    """
    mean = own_rate if customers.recovery_rate is None else customers.recovery_rate
    variance = customers.recovery_spread**2
    if variance == 0:
        return np.full(count, float(mean))
    return mean * rng.gamma(1 / variance, variance, count)
