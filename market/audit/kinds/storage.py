"""Storage: its power and energy, and whether another plan would have earned more."""

from collections.abc import Iterable, Iterator

import numpy as np

from market.audit.assets import CHECKS, AssetAudit
from market.audit.book import Book
from market.audit.evidence import AHEAD, REAL_TIME
from market.audit.findings import CENT, SPECK_MW, Finding, excess, would_move
from market.core.arrays import Array, Bools
from market.offers.storage import StorageOffer


@CHECKS.register("storage")
class StorageAudit(AssetAudit[StorageOffer]):
    def read(self) -> None:
        stores = self.offers
        sizes = self.columns(stores, "power_mw", "charge_mw", "energy_mwh", "min_mwh", "stored_mwh")
        self.power_mw, self.charge_mw, most_mwh, self.min_mwh, first_mwh = sizes
        self.room_mwh, self.first_mwh = most_mwh - self.min_mwh, first_mwh - self.min_mwh
        fields = ("charge_efficiency", "discharge_efficiency", "standing_loss", "price")
        self.inward, self.outward, loss, self.wear = self.columns(stores, *fields)
        self.kept = (1 - loss) ** self.period_h
        self.planned_mwh = self._levels_mwh(self.scheduled_mw)
        self.level_mwh = self._levels_mwh(self.actual_mw)

    def _levels_mwh(self, mw: Array) -> Array:
        """Above the least level. Net injections give them, so going both ways at once shows."""
        added_mwh = -self.period_h * mw * np.where(mw < 0, self.inward, 1 / self.outward)
        kept = self.kept ** np.arange(self.periods + 1)
        since = [np.convolve(a, k)[: self.periods] for a, k in zip(added_mwh, kept, strict=True)]
        return np.asarray(self.first_mwh * kept[:, 1:] + since)

    def limits(self) -> Iterator[Finding]:
        names = self.names
        for stage, mw, level_mwh in (
            (AHEAD, self.scheduled_mw, self.planned_mwh),
            (REAL_TIME, self.actual_mw, self.level_mwh),
        ):
            over_mw = np.maximum(mw - self.power_mw, -mw - self.charge_mw)
            yield from excess("limit", names, over_mw, f"{stage}: beyond its power")
            outside_mwh = np.maximum(level_mwh - self.room_mwh, -level_mwh)
            yield from excess("storage", names, outside_mwh, f"{stage}: too full or too empty")
        told_mwh = self.stacked(delivery.stored_mwh for delivery in self.deliveries)
        wrong_mwh = np.abs(self.min_mwh + self.level_mwh - told_mwh)
        yield from excess("storage", names, wrong_mwh, "its level misses what went in and out")
        plan_mw = self.stacked((store.plan_mw for store in self.offers), self.scheduled_mw)
        off_mw = np.abs(self.scheduled_mw - plan_mw)
        yield from excess("limit", names, off_mw, f"{AHEAD}: outside its offer")

    def support_ahead(self) -> Iterator[Finding]:
        """A plan is the best if some worth of stored energy, by period, agrees with all of it.

        That worth grows with the standing loss, and otherwise rises only after the store is full
        and falls only after it is empty. The last level is taken as given.
        """
        mw, price = self.scheduled_mw, self.ahead
        paid = price.paid - self._premium(mw)
        near_mw = SPECK_MW * self.periods  # a store can gather every period's speck in one
        edges = price.low - self._premium(mw + near_mw), price.high - self._premium(mw - near_mw)
        # An idle store may be barred from one direction, where it would otherwise go both ways.
        burns = paid / self.inward < (paid - self.wear) * self.outward + CENT
        burns &= self.inward * self.outward < 1
        selling, buying = mw > SPECK_MW, mw < -SPECK_MW
        sale = [(p - self.wear) * self.outward for p in edges]
        purchase = [p / self.inward for p in edges]
        sells_more = (mw < self.power_mw - SPECK_MW) & ~buying & (selling | ~burns)
        buys_more = (-mw < self.charge_mw - SPECK_MW) & ~selling & (buying | ~burns)
        least = np.where(buying, purchase[0], np.where(sells_more, sale[0], -np.inf))
        most = np.where(selling, sale[1], np.where(buys_more, purchase[1], np.inf))
        full, empty = self.planned_mwh > self.room_mwh - SPECK_MW, self.planned_mwh < SPECK_MW
        for row, store in enumerate(self.offers):
            if store.plan_mw is not None:
                continue
            low, high, kept = -np.inf, np.inf, max(float(self.kept[row, 0]), 1e-9)
            for period in range(self.periods):
                low, high = max(low, least[row, period]), min(high, most[row, period])
                if low > high + CENT:
                    detail = f"{AHEAD}: gains by another plan, by {low - high:.4g} per MWh"
                    yield Finding("support", store.name, period, detail)
                    break
                low = -np.inf if empty[row, period] else low / kept
                high = np.inf if full[row, period] else high / kept

    def _premium(self, mw: Array) -> Array:
        """What each store has the operator take off the price, at these net injections."""
        premium = np.zeros(mw.shape)
        for row, store in enumerate(self.offers):
            if store.premium_mw is not None and store.premium_price is not None:
                passed = (store.premium_mw[:, : self.periods] < mw[row]).sum(axis=0)
                premium[row] = store.premium_price[passed, np.arange(self.periods)]
        return premium

    def support_in_real_time(self) -> Iterator[Finding]:
        names, mw = self.names, self.actual_mw
        before_mwh = self.kept * np.hstack((self.first_mwh, self.level_mwh[:, :-1]))
        most_mw = np.minimum(self.power_mw, before_mwh * self.outward / self.period_h)
        fits_mw = (self.room_mwh - before_mwh) / self.inward / self.period_h
        least_mw = -np.minimum(self.charge_mw, fits_mw)
        plan_mw = np.clip(self.scheduled_mw, least_mw, most_mw)
        ask, bid = self._ask_and_bid()
        gain = self.now.low - np.where(mw + SPECK_MW > plan_mw, ask, bid)
        yield from would_move(names, most_mw - mw, gain, f"{REAL_TIME}: gains by giving more")
        gain = np.where(mw - SPECK_MW > plan_mw, ask, bid) - self.now.high
        yield from would_move(names, mw - least_mw, gain, f"{REAL_TIME}: gains by giving less")

    def _ask_and_bid(self) -> tuple[Array, Array]:
        ahead, premium = self.ahead.paid, self.rules.emergency_premium
        highest, lowest = ahead.max(axis=1, keepdims=True), ahead.min(axis=1, keepdims=True)
        after_losses = np.minimum(lowest, lowest * self.inward * self.outward)
        return np.maximum(highest, self.wear) + premium, after_losses - premium

    def sets_real_time_price(self, side: Array) -> Bools:
        ask, bid = self._ask_and_bid()
        return self.at_real_time_price(ask) | self.at_real_time_price(bid)

    def settle(self, book: Book) -> Iterable[Finding]:
        (wear,) = self.columns(self.truths, "price")
        self.bear(book, "wear", self.worth(wear, np.maximum(self.actual_mw, 0)))
        return ()
