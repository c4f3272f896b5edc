"""A producer's memory of its own forecast errors."""

import numpy as np

from agents.knowledge.history import KEPT_DAYS, decode, encode
from agents.knowledge.statement import Statement
from market.core.arrays import Array
from market.core.awards import Delivery
from market.offers import WindOffer


def available_mw(delivery: Delivery) -> Array:
    return delivery.mw + delivery.detail["spilled"]


class ForecastErrors:
    """Actual less forecast for each farm, over the days of the public record."""

    def __init__(self) -> None:
        self._hours_mw: dict[str, Array] = {}

    def of(self, farm: str, day_h: int) -> Array:
        """A row for each day, oldest first."""
        return self._hours_mw.get(farm, np.zeros(0)).reshape(-1, day_h)

    def add(self, statement: Statement) -> None:
        for farm in statement.offers:
            assert isinstance(farm, WindOffer)
            actual_mw = available_mw(statement.deliveries[farm.name])
            day_h = len(actual_mw)
            known_mw = np.append(self.of(farm.name, day_h), actual_mw - farm.forecast_mw[:day_h])
            self._hours_mw[farm.name] = known_mw[-KEPT_DAYS * day_h :]

    def state(self) -> dict[str, str]:
        return {farm: encode(mw) for farm, mw in self._hours_mw.items()}

    def restore(self, state: dict[str, str]) -> None:
        self._hours_mw = {farm: decode(text) for farm, text in state.items()}
