"""What the built-in strategies of aggregators share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pydantic import Field

from agents.aggregator.planner import Planner
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from agents.strategy import Strategy
from market.core.parameters import Parameters
from market.offers import AggregatorOffer

Seen = Observation[AggregatorOffer]


class Forecasting(Parameters):
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    """How it forecasts prices."""


class PoolStrategy(Strategy):
    """Plans each pool on its own. An aggregator with no pool buys its baseline."""

    role: ClassVar[str] = "aggregator"
    Settings: ClassVar[type[Parameters]] = Forecasting

    _gap = 0.0

    def offer(self, observation: Seen) -> Sequence[AggregatorOffer]:
        truths = observation.truthful
        plans = {t.name: self.plan(observation, t) for t in truths if t.reserve is not None}
        self._gap = max((plan.gap for plan in plans.values()), default=0.0)
        return [plans[t.name].offer() if t.name in plans else t for t in truths]

    def record(self) -> Mapping[str, float]:
        """The proven gap of the search over reward steps, on days when there is one."""
        return {"search_gap": self._gap} if self._gap else {}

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
