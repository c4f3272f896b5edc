"""Industrial process chains: Paterakis 2015 (24)-(31), and their reserve.

The schedule and each scenario choose one run of each process. Down and non-spinning reserve have
one price, so one variable holds both and the award tells them apart.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.demand import Demand
from market.formulation.resource import RESOURCES, Context, Frame, Values, Variable, total
from market.formulation.runs import Runs, runs_of
from market.offers import IndustryOffer
from market.offers.processes import Chain, cheapest_plan, plan_faults, split_by_chain


@RESOURCES.register("industry")
class Industry(Demand[IndustryOffer]):
    """Plan 0 is the schedule. With reserve, plan s + 1 is that of scenario s."""

    follows: ClassVar[bool] = True

    def __init__(self, offers: Sequence[IndustryOffer], context: Context) -> None:
        super().__init__(offers, context)
        offer = self.offer
        self.chains = offer.chains if offer.plan is None else ()
        self.processes = [process for chain in self.chains for process in chain]
        self.replans = bool(self.chains) and context.two_stage and offer.reserve_price is not None
        self.plans = 1 + self.count * self.replans
        # A process on its own that may pause all day needs no start or end.
        self.runs: list[Runs | None] = [
            None
            if len(chain) == 1 and p.interruptible and p.max_h >= offer.day_h
            else runs_of(p, offer.day_h)
            for chain in self.chains
            for p in chain
        ]

    def structure(self) -> Hashable:
        return self.chains

    def variables(self) -> dict[str, Variable]:
        made, day_h = super().variables(), self.offer.day_h
        for p, (process, runs) in enumerate(zip(self.processes, self.runs, strict=True)):
            most = process.max_per_hour
            if runs:
                shape = (self.plans, len(runs.begin))
                made[f"run{p}"] = Variable(shape, 1, integer=True, guided=True)
            made[f"lines{p}"] = Variable((self.plans, day_h), most, integer=True, guided=True)
            if self.replans:
                made[f"fewer{p}"] = made[f"more{p}"] = Variable((day_h,), most, guided=True)
        return made

    def numbers(self) -> dict[str, Array | float]:
        offer = self.offer
        numbers = super().numbers() | {"reserve_price": offer.reserve_price or 0.0}
        return numbers if offer.plan is None else numbers | {"mw": offer.load_mw(offer.plan)}

    def build(self, b: Any, f: Frame) -> None:
        position, day_h = self.position(b, f), self.offer.day_h
        b.process = pyo.Block(f.range(len(self.processes)))
        lines = [self._add_process(b, f, p) for p in range(len(self.processes))]
        first = 0
        for chain in self.chains:
            for p in range(first + 1, first + len(chain)):
                self._add_order(b, f, p)
            first += len(chain)

        def injection(plan: int, t: int) -> Any:
            if t >= day_h:
                return position(t)
            used = zip(self.processes, lines, strict=True)
            return position(t) - total(p.block_mw * n[plan][t] for p, n in used)

        f.inject(b, lambda t: injection(0, t), lambda s, t: injection((s + 1) * self.replans, t))
        for p in range(len(self.processes) * self.replans):
            self._add_reserve(b, f, p, lines[p])

    def _add_process(self, b: Any, f: Frame, p: int) -> list[list[Any]]:
        """Returns the lines in use, by plan and hour."""
        rows, runs, plans = b.process[p], self.runs[p], f.range(self.plans)
        run, lines, day = (
            b.component(f"run{p}"),
            b.component(f"lines{p}"),
            f.range(self.offer.day_h),
        )

        def spread(table: Array) -> list[list[Any]]:
            by_hour = [[(r, n) for r, n in enumerate(column) if n] for column in table.T.tolist()]
            return [[total(n * run[i, r] for r, n in terms) for terms in by_hour] for i in plans]

        if runs:
            every = range(len(runs.begin))
            rows.once = pyo.Constraint(
                plans, rule=lambda _, i: total(run[i, r] for r in every) == 1
            )
            least, most = spread(runs.least), spread(runs.most)
            rows.least = pyo.Constraint(plans, day, rule=lambda _, i, t: least[i][t] <= lines[i, t])
            rows.most = pyo.Constraint(plans, day, rule=lambda _, i, t: lines[i, t] <= most[i][t])
        blocks = self.processes[p].blocks
        rows.work = pyo.Constraint(
            plans, rule=lambda _, i: total(lines[i, t] for t in day) == blocks
        )
        return [[lines[i, t] for t in day] for i in plans]

    def _add_order(self, b: Any, f: Frame, p: int) -> None:
        """By any hour, no more has begun than ended a wait ago, and nothing has waited too long."""
        before, after = self.runs[p - 1], self.runs[p]
        assert before and after
        least_h, most_h = self.processes[p].wait_h
        first, second = b.component(f"run{p - 1}"), b.component(f"run{p}")

        def among(run: Any, i: int, chosen: Any) -> Any:
            return total(run[i, r] for r in np.flatnonzero(chosen).tolist())

        def implies(i: int, run: Any, chosen: Any, other: Any, needed: Any) -> Any:
            if not chosen.any() or needed.all():
                return pyo.Constraint.Skip
            if chosen.sum() + needed.sum() <= (~chosen).sum() + (~needed).sum():
                return among(run, i, chosen) <= among(other, i, needed)
            return among(other, i, ~needed) <= among(run, i, ~chosen)  # the same, in fewer terms

        def not_early(_: Any, i: int, t: int) -> Any:
            return implies(i, second, after.begin <= t, first, before.end <= t - least_h)

        def not_late(_: Any, i: int, t: int) -> Any:
            return implies(i, first, before.end <= t, second, after.begin <= t + most_h)

        plans, day = f.range(self.plans), f.range(self.offer.day_h + 1)
        b.process[p].not_early = f.lazy(pyo.Constraint(plans, day, rule=not_early))
        b.process[p].not_late = f.lazy(pyo.Constraint(plans, day, rule=not_late))

    def _add_reserve(self, b: Any, f: Frame, p: int, lines: list[list[Any]]) -> None:
        fewer, more = b.component(f"fewer{p}"), b.component(f"more{p}")
        rows, day = b.process[p], f.range(self.offer.day_h)
        rows.within_up = pyo.Constraint(
            f.S, day, rule=lambda _, s, t: lines[0][t] - fewer[t] <= lines[s + 1][t]
        )
        rows.within_down = pyo.Constraint(
            f.S, day, rule=lambda _, s, t: lines[s + 1][t] <= lines[0][t] + more[t]
        )
        block_mw = self.processes[p].block_mw
        held = (block_mw * n for t in day for n in (fewer[t], more[t]))
        f.cost("demand_reserve", [b.reserve_price * total(held)])

    def _lines(self, values: Values) -> Array:
        """Lines in use, by plan, process and hour."""
        lines = np.zeros((self.plans, len(self.processes), self.offer.day_h))
        for p in range(len(self.processes)):
            lines[:, p] = values[f"lines{p}"]
        return lines

    def rounded(self, values: Values) -> dict[str, Array]:
        """The possible plans nearest to the fractional ones, and the reserve that they need."""
        wanted = self._lines(values)
        lines = np.zeros_like(wanted)
        for plan, near in zip(lines, wanted, strict=True):
            parts = (split_by_chain(self.chains, table) for table in (plan, near))
            for chain, rows, near_rows in zip(self.chains, *parts, strict=True):
                rows[:] = _nearest_plan(chain, near_rows.shape, near_rows.round(6).tobytes())
        whole = {}
        for p, runs in enumerate(self.runs):
            whole[f"lines{p}"] = lines[:, p]
            whole[f"fewer{p}"] = lines[0, p] - lines[:, p].min(axis=0)
            whole[f"more{p}"] = lines[:, p].max(axis=0) - lines[0, p]
            if runs:
                whole[f"run{p}"] = np.array([runs.chosen(plan) for plan in lines[:, p]])
        return {name: whole[name] for name in whole.keys() & values.keys()}

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        offer = self.offer
        if offer.plan is not None:
            return {self.name: Award(scheduled_mw, plan={"lines": offer.plan})}
        lines = np.round(self._lines(values))
        if not self.replans:
            return {self.name: Award(scheduled_mw, plan={"lines": lines[0]})}
        least, most, used = lines.min(axis=0), lines.max(axis=0), lines[0] > 0
        under_way = (used.cumsum(axis=1) > 0) & (used[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
        more = most - lines[0]
        held = {"up": lines[0] - least, "down": more * under_way, "non_spinning": more * ~under_way}
        after = (0, self.hours - offer.day_h)
        reserve = {product: np.pad(offer.block_mw @ n, after) for product, n in held.items()}
        plan = {"lines": lines[0], "least_lines": least, "most_lines": most}
        return {self.name: Award(scheduled_mw, reserve, plan)}

    def demand_mw(self) -> Array:
        most_mw = sum(p.block_mw * p.max_per_hour for p in self.offer.processes)
        return super().demand_mw() + most_mw


@lru_cache(maxsize=64)
def _nearest_plan(chain: Chain, shape: tuple[int, ...], lines: bytes) -> Array | None:
    near = np.frombuffer(lines).reshape(shape)
    if not plan_faults(chain, near):
        return near
    distances = [
        (process.block_mw * (np.arange(process.max_per_hour + 1) - row[:, None])) ** 2
        for process, row in zip(chain, near, strict=True)
    ]
    return cheapest_plan(chain, distances)
