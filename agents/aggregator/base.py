"""What the built-in strategies of aggregators share."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field

from agents.aggregator.planner import Planner
from agents.forecasting import ForecastSettings
from agents.knowledge import Observation
from agents.strategy import Strategy
from market.offers import AggregatorOffer
from market.parameters import Parameters

Seen = Observation[AggregatorOffer]


class Forecasting(Parameters):
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    """How it forecasts prices."""


class PoolStrategy(Strategy):
    """Plans each pool on its own. An aggregator with no pool buys its baseline."""

    role: ClassVar[str] = "aggregator"
    Settings: ClassVar[type[Parameters]] = Forecasting

    def offer(self, observation: Seen) -> Sequence[AggregatorOffer]:
        return [
            truth if truth.reserve is None else self.plan(observation, truth).offer()
            for truth in observation.truthful
        ]

    def planner(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        return Planner(observation, truth, self.settings.forecast)

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        raise NotImplementedError

    def tariff_and_steps(self, observation: Seen, truth: AggregatorOffer, **risk: Any) -> Planner:
        """A tariff takes part of the pool, so it is set only if the whole is then worth more."""
        without = self.planner(observation, truth).call_steps(**risk)
        with_tariff = self.planner(observation, truth).set_tariff()
        if with_tariff.value <= 0:
            return without
        return max(without, with_tariff.call_steps(**risk), key=lambda plan: plan.value)
