"""Industrial loads with chains of processes."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeInt

from market.core.parameters import Parameters
from market.core.time_axis import TimeAxis
from market.offers import IndustryOffer, processes
from scenarios.assets.base import SECTIONS, Name, Today
from scenarios.assets.load import ConsumingAsset
from scenarios.series.forms import MOST_HOURS, Limited, Series


class IndustrialProcess(Parameters):
    """Work that must be done once a day."""

    name: Name
    """Unique within the industry."""
    block_mw: float = Field(gt=0)
    """The load of one production line (MW)."""
    blocks: int = Field(ge=1, le=2000)
    """The line-hours of work."""
    max_per_hour: int = Field(ge=1, le=2000)
    """The most lines that run at once."""
    max_h: int = Field(ge=1)
    """The most hours from its start to its end."""
    interruptible: bool = False
    """Whether it may pause."""
    wait_h: tuple[NonNegativeInt, NonNegativeInt] | None = None
    """The least and most idle hours after the process before it. Any wait if left out."""

    def settled(self, axis: TimeAxis) -> processes.Process:
        fields: dict[str, Any] = dict(self) | {"wait_h": self.wait_h or (0, MOST_HOURS)}
        return processes.Process(**fields, axis=axis)


@SECTIONS.register("industries")
class Industry(ConsumingAsset):
    """Industrial loads."""

    role: ClassVar[str] = "industry"

    base_mw: Series = 0.0
    """Load that cannot move (MW)."""
    groups: list[Annotated[list[IndustrialProcess], Field(min_length=1)]] = Field(
        default_factory=list
    )
    """Chains of processes. Those of one chain run in the order given."""
    reserve_price: float | None = Field(None, ge=0)
    """The true cost of standing by to move a process, per MW and hour. No reserve if left out."""

    def series(self) -> dict[str, Limited]:
        return {"base_mw": Limited(self.base_mw)}

    def chains(self, axis: TimeAxis) -> tuple[processes.Chain, ...]:
        return tuple(tuple(process.settled(axis) for process in group) for group in self.groups)

    def faults(self, day_h: int) -> Iterator[tuple[str, str]]:
        seen = set()
        for chain in self.chains(TimeAxis(day_h=day_h)):
            faults = []
            for p in chain:
                if p.name in seen:
                    faults.append((f"groups.{p.name}.name", "is a duplicate"))
                seen.add(p.name)
                if p.wait_h[0] > p.wait_h[1]:
                    faults.append((f"groups.{p.name}.wait_h", "its minimum is above its maximum"))
                if p.min_h > p.max_h:
                    cause = f"{p.blocks} blocks at {p.max_per_hour} an hour need {p.min_h} hours"
                    faults.append((f"groups.{p.name}.max_h", f"is {p.max_h}, but {cause}"))
            yield from faults
            if not faults and processes.plan_at_prices(chain, np.zeros(day_h)) is None:
                yield f"groups.{chain[-1].name}", f"its chain does not fit in {day_h} hours"

    def notes(self) -> Iterator[str]:
        if any(group[0].wait_h not in (None, (0, 0)) for group in self.groups):
            yield "wait_h is ignored for the first process of a chain"

    def offer(self, today: Today) -> IndustryOffer:
        return IndustryOffer(
            **self.consumer_fields(today),
            mw=today.series["base_mw"],
            chains=self.chains(today.axis),
            reserve_price=self.reserve_price,
        )
