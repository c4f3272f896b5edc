"""Virtual traders."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from market.offers.virtual import VirtualOffer
from scenarios.assets.base import SECTIONS, Asset, Today


@SECTIONS.register("virtual_traders")
class VirtualTrader(Asset):
    """Traders with no plant or load, who close a day-ahead position at the real-time price."""

    role: ClassVar[str] = "virtual"

    credit: float = Field(ge=0)
    """The collateral that it posts (money). What it has lost since day 0 is taken from it."""
    margin: float = Field(20.0, gt=0)
    """The collateral that each MWh bid ties up (money per MWh). Its limit in every period is the
    credit left, divided by this and by the hours of the day."""

    @property
    def is_empty(self) -> bool:
        return not self.credit

    def offer(self, today: Today) -> VirtualOffer:
        left = max(self.credit + min(today.state.get("earned", 0.0), 0.0), 0.0)
        nothing = np.zeros(today.axis.periods)
        return VirtualOffer(
            **self.identity(today),
            limit_mw=left / (self.margin * today.axis.day_h),
            position_mw=nothing,
            limit_price=nothing + today.rules.floor,
            earned=today.state.get("earned", 0.0),
        )


def ownership_faults(assets: list[Asset]) -> Iterator[str]:
    """A loss on a virtual position could buy its owner's plant a start, or a better price."""
    physical = {a.agent: a.name for a in assets if not isinstance(a, VirtualTrader)}
    for trader in assets:
        if isinstance(trader, VirtualTrader) and trader.agent in physical:
            yield (
                f"virtual_traders.{trader.name}.owner: {trader.agent} also owns"
                f" {physical[trader.agent]}, whose pay it could move; give it an owner of its own"
            )
