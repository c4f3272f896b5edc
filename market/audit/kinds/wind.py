"""Wind and other renewables: never more than is there, spilled only where that pays."""

from collections.abc import Iterator

import numpy as np

from market.audit.assets import CHECKS, AssetAudit
from market.audit.book import Book
from market.audit.evidence import AHEAD, REAL_TIME
from market.audit.findings import Finding, excess, would_move
from market.core.arrays import Array, Bools
from market.offers import WindOffer


@CHECKS.register("wind")
class WindAudit(AssetAudit[WindOffer]):
    def read(self) -> None:
        rules, farms = self.rules, self.offers
        self.capacity_mw, price, wind = self.columns(farms, "capacity_mw", "price", "wind")
        self.asked = price - wind * rules.spillage_cost
        self.available_mw = self.outcomes_mw(self.scheduled_mw)
        self.floor_mw = self.stacked(farm.min_mw for farm in farms)
        self.least_mw = np.minimum(self.floor_mw, self.available_mw)
        self.spilled_mw = self.available_mw - self.actual_mw
        by_tariff = rules.wind_exempt is None and rules.wind_tariff is not None
        self.exempt = [bool(rules.wind_exempt or (by_tariff and farm.wind)) for farm in farms]

    def limits(self) -> Iterator[Finding]:
        names, mw = self.names, self.scheduled_mw
        most_mw = self.stacked((farm.quantity_mw for farm in self.offers), self.capacity_mw)
        yield from excess(
            "limit", names, np.maximum(mw - most_mw, -mw), f"{AHEAD}: outside its offer"
        )
        told_mw = self.stacked(delivery.spilled_mw for delivery in self.deliveries)
        wrong_mw = np.maximum(np.abs(told_mw - self.spilled_mw), -self.spilled_mw)
        yield from excess("limit", names, wrong_mw, "output and spillage miss the wind")
        yield from excess(
            "limit", names, self.least_mw - self.actual_mw, "spilled below its minimum"
        )
        for farm, exempt in zip(self.offers, self.exempt, strict=True):
            if farm.exempt != exempt or (exempt and farm.quantity_mw is not None):
                yield Finding("imbalance", farm.name, -1, "its exemption does not follow the rule")

    def support_ahead(self) -> Iterator[Finding]:
        if not self.evidence.one_stage:
            return
        names, mw, farms = self.names, self.scheduled_mw, self.offers
        most_mw = self.stacked(
            f.forecast_mw if f.quantity_mw is None else f.quantity_mw for f in farms
        )
        what = f"{AHEAD}: is left unsold at a price above its offer"
        yield from would_move(names, most_mw - mw, self.ahead.low - self.asked, what)
        # A farm that names its quantity sells it at any price.
        free = np.array([[farm.quantity_mw is None] for farm in farms])
        what = f"{AHEAD}: is sold at a price below its offer"
        yield from would_move(
            names, free * (mw - self.floor_mw), self.asked - self.ahead.high, what
        )

    def support_in_real_time(self) -> Iterator[Finding]:
        what = f"{REAL_TIME}: is spilled at a price above its offer"
        yield from would_move(self.names, self.spilled_mw, self.now.low - self.asked, what)
        what = f"{REAL_TIME}: runs at a price below its offer"
        room_mw = self.actual_mw - self.least_mw
        yield from would_move(self.names, room_mw, self.asked - self.now.high, what)

    def sets_real_time_price(self, side: Array) -> Bools:
        return self.at_real_time_price(self.asked)

    def dearest_ahead(self) -> Array:
        return np.asarray(self.asked)

    def imbalance_mw(self) -> Array:
        """Spilling first cancels a farm's own surplus."""
        own_mw = self.available_mw - self.scheduled_mw - self.evidence.traded_mw[self.rows]
        own_mw = np.minimum(own_mw, np.maximum(own_mw - self.spilled_mw, 0))
        own_mw[self.exempt] = 0
        return np.asarray(own_mw)

    def settle(self, book: Book) -> tuple[()]:
        if any(farm.price for farm in self.truths):
            self.bear(
                book, "fuel", self.worth(self.columns(self.truths, "price")[0], self.actual_mw)
            )
        energy, balancing, tariff = (
            book.income["energy"],
            book.income["balancing"],
            self.rules.wind_tariff,
        )
        for own, farm in enumerate(self.offers):
            if self.exempt[own]:
                row = self.rows.start + own
                price = tariff if farm.wind and tariff is not None else self.ahead.paid[own]
                paid = self.period_h * float((price * self.actual_mw[own]).sum())
                book.causes["wind_support"] += paid - energy[row] - balancing[row]
                energy[row], balancing[row] = paid, 0
        return ()
