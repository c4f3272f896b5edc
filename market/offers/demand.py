"""What all consumers' offers share, and the offer of a plain or banded load."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from market.arrays import Array
from market.day import Award, Delivery, Scenarios
from market.offers.base import Curve, Offer, Quote, range_faults
from market.rules import Rules


def customers_of(asset: str) -> str:
    """The ledger's name for those behind an aggregator, or behind a load in a program."""
    return f"{asset} customers"


@dataclass(frozen=True, kw_only=True, eq=False)
class DemandOffer(Offer):
    """Consumption of `mw`, of which each row of `bid_mw` is given up where the day-ahead price
    is above that row of `bid_price`."""

    mw: Array
    value_of_lost_load: float
    bid_mw: Array | None = None
    bid_price: Array | None = None

    @property
    def consumer(self) -> str:
        """Who suffers shedding and shares the operator's costs."""
        return self.owner

    @property
    def customers_mw(self) -> Array | None:
        """The part of the position that the consumer buys, if that is not the owner."""
        return None

    def quotes(self, rules: Rules) -> list[Quote]:
        rows = [Quote("demand", self.mw, np.full(len(self.mw), self.value_of_lost_load))]
        if self.bid_mw is not None and self.bid_price is not None:
            rows += [Quote("cut", *row) for row in zip(self.bid_mw, self.bid_price, strict=True)]
        return rows

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        if self.bid_mw is None or self.bid_price is None:
            nothing = np.zeros((0, len(self.mw)))
            return Curve(-self.mw, nothing, nothing)
        return Curve(-self.mw, self.bid_mw, self.bid_price)

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        if not len(accepted_mw):
            return Award(curve.least_mw)
        return Award(curve.least_mw + accepted_mw.sum(axis=0), plan={"bids": accepted_mw})

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        if self.bid_mw is None and self.bid_price is None:
            return
        shape = (len(np.atleast_2d(np.asarray(self.bid_mw))), len(truth.mw))
        bad = list(range_faults("bid_mw", self.bid_mw, shape, 0, np.inf))
        yield from bad
        yield from range_faults("bid_price", self.bid_price, shape, rules.floor, rules.cap)
        if not bad and self.bid_mw is not None and np.shape(self.mw) == shape[1:]:
            most_mw = np.maximum(self.mw, 0)
            yield from range_faults("the sum of bid_mw", self.bid_mw.sum(0), shape[1:], 0, most_mw)


@dataclass(frozen=True)
class Band:
    """A load that may be planned, and then moved, within a share either side of its nominal."""

    share: float
    utility: float
    reserve_price: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadOffer(DemandOffer):
    """A consumer, or with a `band` a load-serving entity."""

    kind: ClassVar[str] = "load"
    choices: ClassVar[frozenset[str]] = frozenset({"mw"})

    band: Band | None = None

    @property
    def band_mw(self) -> Array:
        return np.maximum(self.mw, 0) * (self.band.share if self.band else 0.0)

    def quotes(self, rules: Rules) -> list[Quote]:
        rows = super().quotes(rules)
        if self.band:
            rows.append(Quote("band", self.band_mw, np.full(len(self.mw), self.band.utility)))
            rows += [Quote(key, 2 * self.band_mw, p) for key, p in self.reserve_prices().items()]
        return rows

    def for_auction(self) -> tuple[Self, str | None]:
        if self.band is None or self.band.reserve_price is None:
            return self, None
        band = Band(self.band.share, self.band.utility, None)
        return self.changed(band=band), "a band is bid at its utility and its reserve is ignored"

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        if self.band is None:
            return super().curve(scenarios, rules)
        price = np.full((1, len(self.mw)), self.band.utility)
        gain = self.band.utility * float(self.band_mw.sum())
        return Curve(-self.mw - self.band_mw, 2 * self.band_mw[None], price, -gain)

    def reserve_prices(self) -> Mapping[str, Array]:
        if self.band is None or self.band.reserve_price is None:
            return {}
        price = np.full(len(self.mw), self.band.reserve_price)
        return {"up": price, "down": price}

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        hours = len(delivery.mw)
        if self.band:
            less_mw = self.mw[:hours] + award.mw + delivery.detail["moved"]
            return {"utility_forgone": self.band.utility * float(less_mw.sum())}
        if self.bid_price is not None:
            return {
                "utility_forgone": float((award.plan["bids"] * self.bid_price[:, :hours]).sum())
            }
        return {}

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        yield from range_faults("mw", self.mw, truth.mw.shape, np.minimum(truth.mw, 0), np.inf)
