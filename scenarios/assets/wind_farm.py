"""Wind farms, and other supply that a profile limits."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from numpy.typing import ArrayLike
from pydantic import Field

from market.core.arrays import Array
from market.offers import WindOffer
from scenarios.assets.base import SECTIONS, Asset, Today, Uncertain
from scenarios.series.forms import Limited, Series, list_place
from scenarios.uncertainty import Weather


@SECTIONS.register("wind_farms")
class WindFarm(Asset):
    """Wind farms. Each has `scenarios_mw`, or `forecast_mw`, or `weather`."""

    role: ClassVar[str] = "wind"
    is_wind: ClassVar[bool] = True

    capacity_mw: float = Field(ge=0)
    """Installed capacity (MW)."""
    scenarios_mw: list[list[float]] | None = Field(None, min_length=1, max_length=1000)
    """A day of output for each scenario (MW). Each day's outcome is drawn from them."""
    forecast_mw: Series | None = None
    """The day-ahead forecast (MW). Without `actual_mw` it comes true."""
    actual_mw: Series | None = None
    """What was available (MW)."""
    weather: Weather | None = None
    """Synthetic weather; `{}` takes every default."""
    min_mw: Series | None = None
    """Output that cannot be spilled (MW)."""
    price: float = 0.0
    """The true cost of a MWh."""

    @property
    def size_mw(self) -> float:
        return self.capacity_mw

    @property
    def is_empty(self) -> bool:
        return not self.capacity_mw

    def series(self) -> dict[str, Limited]:
        if self.is_empty:
            return {"forecast_mw": Limited(0.0)}
        given = {key: getattr(self, key) for key in ("forecast_mw", "actual_mw", "min_mw")}
        return {key: Limited(s, 0, self.capacity_mw) for key, s in given.items() if s is not None}

    def uncertain(self) -> Uncertain:
        if self.is_empty:
            return Uncertain(1, 0.0)
        return Uncertain(1, self.capacity_mw, self.scenarios_mw, self.weather)

    def faults(self, day_h: int) -> Iterator[tuple[str, str]]:
        if self.is_empty:
            return
        sources = [self.scenarios_mw, self.forecast_mw, self.weather]
        if sum(source is not None for source in sources) != 1:
            yield "", "give exactly one of scenarios_mw, forecast_mw (with actual_mw) and weather"
        if self.weather is not None and self.actual_mw is not None:
            yield "actual_mw", "synthetic weather makes its own outcome"
        for place, path in enumerate(self.scenarios_mw or []):
            outside = [t for t, mw in enumerate(path) if not 0 <= mw <= self.capacity_mw + 1e-6]
            if outside:
                cause = f"is outside 0 to capacity_mw, {self.capacity_mw:g}"
                when = list_place(outside[0], len(path), day_h)
                yield f"scenarios_mw[{place}]", f"{path[outside[0]]:g} in {when} {cause}"

    def costs_of_energy(self, series: Mapping[str, Array]) -> Mapping[str, ArrayLike]:
        return {"price": self.price}

    def offer(self, today: Today) -> WindOffer:
        return WindOffer(
            **self.identity(today),
            capacity_mw=self.capacity_mw,
            forecast_mw=today.series["forecast_mw"],
            min_mw=today.series.get("min_mw"),
            price=self.price,
            wind=self.is_wind,
            exempt=today.rules.exempts(self.is_wind),
            latest_mw=today.state.get("latest_mw"),
        )


@SECTIONS.register("renewables")
class Renewable(WindFarm):
    """Solar, hydro and other supply that a profile limits: no spillage cost, no wind tariff."""

    is_wind: ClassVar[bool] = False
