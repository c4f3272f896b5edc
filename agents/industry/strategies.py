"""Strategies of industrial loads."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from agents.knowledge.expectations import Expectations
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.learning import LEARNERS
from agents.learning.grid import Grid, Values, check_size
from agents.strategy import Strategy, strategy
from market.core.arrays import Array
from market.core.errors import RunError, suggest
from market.core.parameters import Parameters
from market.offers import IndustryOffer
from scenarios.case.faults import validated

_SHARED_CHARGES = ("reserve_charge", "uplift_charge", "congestion_rent", "residual")


@strategy("fixed")
class Fixed(Strategy):
    """Runs the same plan every day, by default as early as it can."""

    role = "industry"

    class Settings(Parameters):
        start_h: int = Field(0, ge=0)
        """Work is done as soon as possible from this hour, and earlier only if it must be."""
        plan: dict[str, list[NonNegativeInt]] | None = None
        """Instead, the lines in use in each hour of the day, for every process by name."""

        @model_validator(mode="after")
        def _one_or_other(self) -> Self:
            if self.start_h and self.plan is not None:
                raise ValueError("plan: give either a plan or start_h, not both")
            return self

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._plans: dict[str, Array] = {}
        self._planned_mwh = 0.0

    def offer(self, observation: Observation[IndustryOffer]) -> Sequence[IndustryOffer]:
        plants = observation.truthful
        if not self._plans:
            self._check_names(plants)
            self._plans = {plant.name: self._plan(plant) for plant in plants}
            self._planned_mwh = sum((p.block_mw @ self._plans[p.name]).sum() for p in plants)
        return [plant.changed(plan=self._plans[plant.name]) for plant in plants]

    def record(self) -> Mapping[str, float]:
        return {"planned_mwh": self._planned_mwh}

    def _plan(self, plant: IndustryOffer) -> Array:
        if self.settings.plan is None:
            late_h = np.arange(plant.day_h, dtype=float) - self.settings.start_h
            return plant.plan_at(np.where(late_h < 0, -late_h * plant.day_h**2, late_h))
        rows = [self.settings.plan[process.name] for process in plant.processes]
        return np.array(rows, dtype=float).reshape(-1, plant.day_h)

    def _check_names(self, plants: Sequence[IndustryOffer]) -> None:
        if (plan := self.settings.plan) is None:
            return
        names = sorted({process.name for plant in plants for process in plant.processes})
        for name in [*plan, *names]:
            if name not in names:
                raise RunError(f"plan.{name}: is not one of its processes; {suggest(name, names)}")
            if len(plan.get(name, ())) != plants[0].day_h:
                raise RunError(f"plan.{name}: needs a number for each of {plants[0].day_h} hours")


@strategy("self_scheduled")
class SelfScheduled(Strategy):
    """Runs the plan that costs least at its own forecast of prices."""

    role = "industry"

    class Settings(Parameters):
        forecast: ForecastSettings = Field(default_factory=ForecastSettings)
        """How it forecasts prices."""

    _expected_cost = _planned_mwh = 0.0

    def offer(self, observation: Observation[IndustryOffer]) -> Sequence[IndustryOffer]:
        offers, self._expected_cost, self._planned_mwh = [], 0.0, 0.0
        for plant in observation.truthful:
            price = Expectations(observation, plant.bus, self.settings.forecast).price
            plan = plant.plan_at(price)
            self._expected_cost += float(plant.block_mw @ plan @ price[: plant.day_h])
            self._planned_mwh += float((plant.block_mw @ plan).sum())
            offers.append(plant.changed(plan=plan))
        return offers

    def record(self) -> Mapping[str, float]:
        return {"planned_mwh": self._planned_mwh, "expected_plan_cost": self._expected_cost}


class FlexibleSettings(Parameters):
    adder: Values = Field([0, 1, 2, 3, 5, 7, 10])
    """What it tries adding to its true cost of standing by (money per MW and hour)."""
    learner: str = "bandit"
    """`bandit`, `roth_erev` or `q_learning`."""
    learner_settings: dict[str, Any] = Field(default_factory=dict)
    """That learner's settings."""

    def pace(self) -> Parameters:
        return validated(
            LEARNERS[self.learner].Settings, self.learner_settings, "learner_settings."
        )

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.learner not in LEARNERS:
            valid = suggest(self.learner, LEARNERS.names())
            raise ValueError(f"learner: unknown learner '{self.learner}'; {valid}")
        check_size({"adder": self.adder})
        self.pace()
        return self


@strategy("flexible")
class Flexible(Strategy):
    """Lets the operator plan its processes and move them as reserve, at a price that it learns."""

    role = "industry"
    Settings = FlexibleSettings

    def __init__(self, settings: FlexibleSettings) -> None:
        super().__init__(settings)
        self._grid = Grid({"adder": settings.adder}, settings.learner, settings.pace())

    def offer(self, observation: Observation[IndustryOffer]) -> Sequence[IndustryOffer]:
        adder, cap = self._grid.choose(observation.rng)["adder"], observation.rules.cap
        return [
            plant
            if (cost := plant.reserve_price) is None
            else plant.changed(reserve_price=min(max(cost + adder, 0.0), max(cap, cost)))
            for plant in observation.truthful
        ]

    def learn(self, statement: Statement) -> None:
        """The reward is its gain over the cheapest plan, so that a dear day is not blamed on it."""
        gain = statement.profit - sum(statement.by_item.get(key, 0.0) for key in _SHARED_CHARGES)
        for plant in statement.offers:
            assert isinstance(plant, IndustryOffer)
            price = statement.prices.at(plant.bus)
            gain += float(plant.load_mw(plant.plan_at(price))[: plant.day_h] @ price)
        self._grid.learn(round(gain, 6))

    def record(self) -> Mapping[str, float]:
        return {f"process_{name}": value for name, value in self._grid.record().items()}

    def state(self) -> Any:
        return self._grid.learner.state()

    def restore(self, state: Any) -> None:
        self._grid.learner.restore(state)
