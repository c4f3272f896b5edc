"""Trade with markets that the case does not describe."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PrivateAttr

from market.core.arrays import Array
from market.core.errors import suggest
from market.core.parameters import Parameters
from market.core.time_axis import TimeAxis
from market.offers import LoadOffer, UnitOffer
from scenarios.assets.base import SECTIONS, Asset, Name, Today
from scenarios.assets.generator import Block, Generator
from scenarios.assets.load import ConsumingAsset
from scenarios.assets.technology import Commons
from scenarios.series.forms import Limited, Series, is_zero
from scenarios.series.seasons import YearlySeries

STEPS = 24
"""Its demand and its supply each have this many."""


class Following(Parameters):
    """The neighbour has much the same habits and weather, so its needs move with those at home."""

    assets: list[Name] = Field(min_length=1)
    """Loads or farms, whose forecasts are added up."""
    share: float = 0.0
    """Exports rise by this share of the sum's excess over `about_mw`."""
    daily_share: float = 0.0
    """They also rise by this share of the excess of the sum's daily mean."""
    about_mw: float = 0.0
    """The sum's usual level (MW)."""


@SECTIONS.register("neighbours")
class Neighbour(ConsumingAsset):
    """Markets abroad: given exchanges, and supply and demand that answer to the price."""

    role: ClassVar[str] = "consumer"

    export_mw: YearlySeries = 0.0
    """What it takes while the price at home equals its own. Negative values are imports (MW)."""
    import_mw: Series = 0.0
    """What it delivers then, for data that keep the two directions apart (MW)."""
    follows: list[Following] = Field(default_factory=list)
    """How those exchanges move with demand and weather at home."""
    extra_export_mw: float = Field(0.0, ge=0)
    """The most that it takes on top, when the price at home is below its own (MW)."""
    extra_import_mw: float = Field(0.0, ge=0)
    """The most that it gives on top, when the price at home is above its own (MW)."""
    mw_per_price: float | None = Field(None, gt=0)
    """The extra trade for each unit of money between the two prices. If left out, any gap
    brings all of it."""
    price: Series = 0.0
    """Its own price per MWh, apart from fuel and CO2."""
    fuel_use: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    """By fuel, the MWh that go into a MWh of its power. Their cost, with CO2, adds to its price."""

    _borrowed: dict[str, tuple[str, str]] = PrivateAttr(default_factory=dict)
    _co2_t_per_mwh: Mapping[str, float] = PrivateAttr(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        given = not (is_zero(self.export_mw) and is_zero(self.import_mw))
        return not (given or self.follows or self.answers_prices)

    @property
    def answers_prices(self) -> bool:
        return bool(self.extra_export_mw or self.extra_import_mw)

    def series(self) -> dict[str, Limited]:
        return {f: Limited(getattr(self, f), -inf) for f in ("export_mw", "import_mw", "price")}

    def parts(self) -> list[Asset]:
        """Its demand is bid as a load's, and its supply is offered as a unit's."""
        if not self.extra_import_mw:
            return [self]
        blocks = [Block(mw=self.extra_import_mw, price=0)]
        name = f"{self.name[:192]} imports"
        supply = NeighbourSupply(
            name=name, bus=self.bus, owner=self.agent, technology="imports", blocks=blocks
        )
        supply._neighbour = self
        return [self, supply]

    def linked(self, commons: Commons) -> Self:
        copy = self.model_copy()
        fuels = [commons.fuels[name] for name in self.fuel_use if name in commons.fuels]
        followed = {name for each in self.follows for name in each.assets}
        copy._co2_t_per_mwh = {fuel.name: fuel.co2_t_per_mwh for fuel in fuels}
        copy._borrowed = (
            {f"fuel {fuel.name}": (f"fuels.{fuel.name}", "price") for fuel in fuels}
            | {
                f"of {name}": commons.forecasts[name]
                for name in followed & commons.forecasts.keys()
            }
            | ({"co2_price": ("co2", "price")} if commons.has_co2_price else {})
        )
        return copy

    def borrowed_series(self) -> Mapping[str, tuple[str, str]]:
        return self._borrowed

    def link_faults(self, commons: Commons) -> Iterator[tuple[str, str]]:
        yield from commons.fuel_faults("fuel_use", self.fuel_use)
        for place, each in enumerate(self.follows):
            for name in each.assets:
                if name not in commons.forecasts:
                    cause = f"no load, or farm with forecast_mw, is called '{name}'"
                    yield f"follows[{place}].assets", f"{cause}; {suggest(name, commons.forecasts)}"

    def net_export_mw(self, series: Mapping[str, Array], axis: TimeAxis) -> Array:
        """While the two prices are equal. The series begin at midnight."""
        mw = series["export_mw"] - series["import_mw"]
        midnights = np.arange(0, len(mw), axis.day_periods)
        lengths = np.diff(midnights, append=len(mw))
        for each in self.follows:
            excess_mw = np.sum([series[f"of {name}"] for name in each.assets], 0) - each.about_mw
            daily_mw = np.repeat(np.add.reduceat(excess_mw, midnights) / lengths, lengths)
            mw = mw + each.share * excess_mw + each.daily_share * daily_mw
        return mw

    def own_price(self, series: Mapping[str, Array]) -> Array:
        price, co2_price = series["price"], series.get("co2_price", 0.0)
        for name, use in self.fuel_use.items():
            price = price + use * (series[f"fuel {name}"] + self._co2_t_per_mwh[name] * co2_price)
        return price

    def steps(self, extra_mw: float) -> tuple[Array, Array]:
        """The sizes of one direction's steps, and the gaps in price at which they trade."""
        if self.mw_per_price is None:
            return np.array([extra_mw]), np.zeros(1)
        size_mw = np.full(STEPS, extra_mw / STEPS)
        return size_mw, (size_mw.cumsum() - size_mw / 2) / self.mw_per_price

    def offer(self, today: Today) -> LoadOffer:
        fields: dict[str, Any] = {"mw": self.net_export_mw(today.series, today.axis)}
        if self.extra_export_mw:
            size_mw, gap = self.steps(self.extra_export_mw)
            price = self.own_price(today.series) - gap[:, None]
            fields["mw"] = fields["mw"] + self.extra_export_mw
            fields["bid_mw"] = size_mw[:, None].repeat(today.axis.periods, axis=1)
            fields["bid_price"] = np.clip(price, today.rules.floor, today.rules.cap)
        return LoadOffer(**self.consumer_fields(today), **fields)


class NeighbourSupply(Generator):
    """What a neighbour gives when the price at home is above its own."""

    _neighbour: Neighbour = PrivateAttr()

    def linked(self, commons: Commons) -> Self:
        copy = self.model_copy()
        copy._neighbour = self._neighbour.linked(commons)
        return copy

    def borrowed_series(self) -> Mapping[str, tuple[str, str]]:
        own = {"price": (f"neighbours.{self._neighbour.name}", "price")}
        return {**self._neighbour.borrowed_series(), **own}

    def offer(self, today: Today) -> UnitOffer:
        neighbour = self._neighbour
        size_mw, gap = neighbour.steps(neighbour.extra_import_mw)
        price = neighbour.own_price(today.series) + gap[:, None]
        price = np.clip(price, today.rules.floor, today.rules.cap)
        return UnitOffer(
            **self.identity(today),
            technology=self.technology or "",
            block_mw=size_mw,
            block_price=price,
            available_mw=np.full(today.axis.periods, size_mw.sum()),
            state=self._state(today, tuple(price[:, 0].tolist())),
        )
