"""HVDC links."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from numpy.typing import ArrayLike
from pydantic import ConfigDict, Field

from market.core.arrays import Array
from market.offers.link import LinkOffer
from scenarios.assets.base import SECTIONS, Asset, Name, Today


@SECTIONS.register("links")
class Link(Asset):
    """HVDC links, whose flow the operator sets. The owner earns the price difference."""

    model_config = ConfigDict(serialize_by_alias=True)
    role: ClassVar[str] = "link"

    bus: Name = Field(alias="from")
    """The bus that a positive flow leaves."""
    end: Name = Field(alias="to")
    """The bus that it reaches."""
    limit_mw: float = Field(ge=0)
    """The most that can leave `from` (MW)."""
    reverse_limit_mw: float | None = Field(None, ge=0)
    """The most flow the other way (MW). Defaults to `limit_mw`, or to 0 for a link with losses."""
    efficiency: float = Field(1.0, gt=0, le=1)
    """The share of the flow that arrives. A link with losses runs one way."""
    price: float = Field(0.0, ge=0)
    """The cost of a MWh sent, either way."""

    @property
    def buses(self) -> tuple[str, ...]:
        return (self.bus, self.end)

    @property
    def is_empty(self) -> bool:
        return not (self.limit_mw or self.reverse_limit_mw)

    def faults(self, day_h: int) -> Iterator[tuple[str, str]]:
        if self.bus == self.end:
            yield "to", "is the same bus as from"
        if self.efficiency < 1 and self.reverse_limit_mw:
            yield "reverse_limit_mw", "a link with losses runs one way; add a second link back"

    def notes(self) -> Iterator[str]:
        if self.efficiency < 1 and self.reverse_limit_mw is None:
            yield f"it has losses, so it runs only from {self.bus} to {self.end}"

    def costs_of_energy(self, series: Mapping[str, Array]) -> Mapping[str, ArrayLike]:
        return {"price": self.price}

    def offer(self, today: Today) -> LinkOffer:
        usual_mw = self.limit_mw * (self.efficiency == 1)
        return LinkOffer(
            **self.identity(today),
            end=self.end,
            limit_mw=self.limit_mw,
            reverse_limit_mw=usual_mw if self.reverse_limit_mw is None else self.reverse_limit_mw,
            efficiency=self.efficiency,
            price=self.price,
        )
