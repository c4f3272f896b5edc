"""Strategies of storage owners."""

from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from agents.knowledge.expectations import Expectations
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from agents.strategy import Strategy, strategy
from market.core.parameters import Parameters
from market.offers.storage import StorageOffer


@strategy("self_scheduled")
class SelfScheduled(Strategy):
    """Trades the plan that earns most at its own price forecast, whatever the prices turn out."""

    role: ClassVar[str] = "storage"

    class Settings(Parameters):
        margin: float = Field(0.0, ge=0)
        """The least gain for which it delivers a MWh, on top of losses and wear."""
        forecast: ForecastSettings = Field(default_factory=ForecastSettings)
        """How it forecasts prices."""

    def offer(self, observation: Observation[StorageOffer]) -> Sequence[StorageOffer]:
        from agents.storage.plan import best_plan_mw

        offers = []
        for store in observation.truthful:
            prices = Expectations(observation, store.bus, self.settings.forecast).price
            offers.append(store.changed(plan_mw=best_plan_mw(store, prices, self.settings.margin)))
        return offers
