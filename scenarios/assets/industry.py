"""Industrial loads with chains of processes."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeInt

from market.core.parameters import Parameters
from market.core.time_axis import TimeAxis
from market.offers import IndustryOffer, processes
from scenarios.assets.base import SECTIONS, Name, Today
from scenarios.assets.load import ConsumingAsset
from scenarios.series.forms import MOST_HOURS, Limited, Series, is_zero


class IndustrialProcess(Parameters):
    """Work that must be done once a day."""

    name: Name
    """Unique within the industry."""
    block_mw: float = Field(ge=0)
    """The load of one production line (MW)."""
    blocks: int = Field(ge=0, le=2000)
    """The line-hours of work."""
    max_per_hour: int = Field(ge=0, le=2000)
    """The most lines that run at once."""
    max_h: int = Field(ge=0)
    """The most hours from its start to its end."""
    interruptible: bool = False
    """Whether it may pause."""
    wait_h: tuple[NonNegativeInt, NonNegativeInt] | None = None
    """The least and most idle hours after the process before it. Any wait if left out."""

    @property
    def is_empty(self) -> bool:
        return not (self.block_mw and self.blocks)

    def settled(self, axis: TimeAxis) -> processes.Process:
        fields: dict[str, Any] = dict(self) | {"wait_h": self.wait_h or (0, MOST_HOURS)}
        return processes.Process(**fields, axis=axis)


@SECTIONS.register("industries")
class Industry(ConsumingAsset):
    """Industrial loads."""

    role: ClassVar[str] = "industry"

    base_mw: Series = 0.0
    """Load that cannot move (MW)."""
    groups: list[list[IndustrialProcess]] = Field(default_factory=list)
    """Chains of processes. Those of one chain run in the order given."""
    reserve_price: float | None = Field(None, ge=0)
    """The true cost of standing by to move a process, per MW and hour. No reserve if left out."""

    @property
    def is_empty(self) -> bool:
        return is_zero(self.base_mw) and not self.work()

    def work(self) -> list[list[IndustrialProcess]]:
        """Its chains, without the processes of no size."""
        chains = ([process for process in group if not process.is_empty] for group in self.groups)
        return [chain for chain in chains if chain]

    def series(self) -> dict[str, Limited]:
        return {"base_mw": Limited(self.base_mw)}

    def chains(self, axis: TimeAxis) -> tuple[processes.Chain, ...]:
        return tuple(tuple(process.settled(axis) for process in group) for group in self.work())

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
                if not p.max_per_hour:
                    faults.append((f"groups.{p.name}.max_per_hour", "is 0, but it has work to do"))
                elif p.min_h > p.max_h:
                    cause = f"{p.blocks} blocks at {p.max_per_hour} an hour need {p.min_h} hours"
                    faults.append((f"groups.{p.name}.max_h", f"is {p.max_h}, but {cause}"))
            yield from faults
            if not faults and processes.plan_at_prices(chain, np.zeros(day_h)) is None:
                yield f"groups.{chain[-1].name}", f"its chain does not fit in {day_h} hours"

    def notes(self) -> Iterator[str]:
        if names := [p.name for group in self.groups for p in group if p.is_empty]:
            yield f"a process whose blocks or block_mw is 0 is left out ({', '.join(names)})"

    def costs_of_reserve(self) -> Mapping[str, float | None]:
        return {"reserve_price": self.reserve_price}

    def offer(self, today: Today) -> IndustryOffer:
        return IndustryOffer(
            **self.consumer_fields(today),
            mw=today.series["base_mw"],
            chains=self.chains(today.axis),
            reserve_price=self.reserve_price,
        )
