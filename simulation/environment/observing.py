"""What an outside learner sees: rows of one value for each period, of public and own facts only."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from agents.knowledge.expectations import Expectations
from agents.knowledge.observation import Observation
from agents.knowledge.residual import ResidualDemand
from market.core.arrays import Array
from market.offers import AggregatorOffer, Offer
from market.offers.storage import StorageOffer

_PLANTS = ("unit", "wind")


class Visible:
    """One owner's view of tomorrow, at the bus of the first asset that it steers."""

    def __init__(
        self, seen: Observation[Any], wind_mw: Array, positions_mw: Mapping[str, Array]
    ) -> None:
        self.seen, self.wind_mw, self._positions_mw = seen, wind_mw, positions_mw
        self.bus = seen.truthful[0].bus

    def rows(self, names: tuple[str, ...]) -> Array:
        periods = self.seen.axis.day_periods
        return np.concatenate([np.resize(ROWS[name](self), periods) for name in names], dtype=float)

    def last_price(self, price: str) -> Array | float:
        days = self.seen.history.days
        return days[-1].at(self.bus, price) if days else 0.0

    def own(self, quantity: Callable[[Any], Any], kind: type[Offer] = Offer) -> Any:
        return sum(quantity(offer) for offer in self.seen.portfolio if isinstance(offer, kind))

    def supply_mw(self, offer: Offer) -> Array | float:
        return 0.0 if (mw := offer.supply_mw(offer, self.seen.rules)) is None else mw

    def plant_mw(self, offer: Offer) -> Array | float:
        return self.supply_mw(offer) if offer.kind in _PLANTS else 0.0

    def last_position_mw(self, offer: Offer) -> Array | float:
        return self._positions_mw.get(offer.name, 0.0)

    @cached_property
    def curve_prices(self) -> Array:
        """With the steered role selling nothing, and all that it can."""
        truths, each = self.seen.truthful, np.ones(self.seen.axis.periods)
        load_mw = each * sum(truth.forecast_load_mw for truth in truths)
        supply_mw = each * sum(map(self.supply_mw, truths))
        return ResidualDemand(self.seen, self.bus).price(np.array([-load_mw, supply_mw - load_mw]))


ROWS: dict[str, Callable[[Visible], Any]] = {
    "expected_price": lambda view: Expectations(view.seen, view.bus).price,
    "last_price": lambda view: view.last_price("day_ahead"),
    "wind_mw": lambda view: view.wind_mw,
    "own_supply_mw": lambda view: view.own(view.plant_mw),
    "net_load_mw": lambda view: view.seen.net_load_mw,
    "price_selling_nothing": lambda view: view.curve_prices[0],
    "price_selling_all": lambda view: view.curve_prices[1],
    "last_real_time_price": lambda view: view.last_price("real_time"),
    "last_up_price": lambda view: view.last_price("up"),
    "last_position_mw": lambda view: view.own(view.last_position_mw),
    "own_load_mw": lambda view: view.own(lambda offer: offer.forecast_load_mw),
    "own_pool_mw": lambda view: view.own(view.supply_mw, AggregatorOffer),
    "cover_mw": lambda view: view.seen.cover_mw,
    "stored_mwh": lambda view: view.own(lambda store: store.stored_mwh, StorageOffer),
}
DAILY_ROWS = tuple(ROWS)[:4]
"""Those of an environment whose actions hold for the whole day."""
