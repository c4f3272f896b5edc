"""Industrial process chains, and their reserve.

A plan chooses one run of each process: a first and a last period, which 2015 (24)-(30) state with
binaries for starts and ends. Plan 0 is the schedule, and with reserve, plan s + 1 is that of
scenario s. Down and non-spinning reserve have one price, so `more` holds both and the award tells
them apart.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array, Bools
from market.core.awards import Award
from market.formulation.frame import Context, Frame, Symbols, equation, total
from market.formulation.kinds.demand import DemandResource
from market.formulation.kinds.runs import Runs, runs_of
from market.formulation.resource import RESOURCES, Numbers, Values, Variable
from market.offers import IndustryOffer


@equation("2015 (19)")
def work(p: Symbols, i: int) -> Any:
    return total(p.lines[i, t] for t in p.day) == p.process.work


@equation("2015 (22)")
def least_lines(p: Symbols, i: int, t: int) -> Any:
    return _weighted(p.run, i, p.runs.least[:, t]) <= p.lines[i, t]


@equation("2015 (22)-(23)")
def most_lines(p: Symbols, i: int, t: int) -> Any:
    return p.lines[i, t] <= _weighted(p.run, i, p.runs.most[:, t])


@equation("2015 (24)-(30)")
def one_run(p: Symbols, i: int) -> Any:
    return total(p.run[i, r] for r in range(len(p.runs.begin))) == 1


@equation("2015 (31)")
def not_early(p: Symbols, i: int, t: int) -> Any:
    """A process that has begun by period t follows one that ended at least a wait before."""
    ended = p.before.runs.end <= t - p.process.wait_periods[0]
    return _implies(i, p.run, p.runs.begin <= t, p.before.run, ended)


@equation("2015 (31)")
def not_late(p: Symbols, i: int, t: int) -> Any:
    begun = p.runs.begin <= t + p.process.wait_periods[1]
    return _implies(i, p.before.run, p.before.runs.end <= t, p.run, begun)


@equation("2015 (32)-(34), (60)-(64)")
def within_up(p: Symbols, s: int, t: int) -> Any:
    return p.lines[0, t] - p.fewer[t] <= p.lines[s + 1, t]


@equation("2015 (35)-(40), (65)-(70)")
def within_down(p: Symbols, s: int, t: int) -> Any:
    return p.lines[s + 1, t] <= p.lines[0, t] + p.more[t]


def _weighted(run: Any, i: int, weights: Array | Bools) -> Any:
    runs = np.flatnonzero(weights)
    pairs = zip(runs.tolist(), weights[runs].astype(float).tolist(), strict=True)
    return total(weight * run[i, r] for r, weight in pairs)


def _implies(i: int, run: Any, chosen: Bools, other: Any, needed: Bools) -> Any:
    """If one process takes a `chosen` run, the other takes a `needed` one."""
    if not chosen.any() or needed.all():
        return pyo.Constraint.Skip
    if chosen.sum() + needed.sum() > (~chosen).sum() + (~needed).sum():  # its contrapositive
        return _weighted(other, i, ~needed) <= _weighted(run, i, ~chosen)
    return _weighted(run, i, chosen) <= _weighted(other, i, needed)


@RESOURCES.register("industry")
class IndustryResource(DemandResource[IndustryOffer]):
    def __init__(self, offer: IndustryOffer, context: Context) -> None:
        super().__init__(offer, context)
        self.chains = offer.chains if offer.plan is None else ()
        self.processes = [process for chain in self.chains for process in chain]
        self.replans = bool(self.chains) and context.two_stage and offer.reserve_price is not None
        self.plans = 1 + self.count * self.replans
        # A process on its own that may pause all day has no start or end to choose.
        self.runs: list[Runs | None] = [
            None
            if len(chain) == 1 and p.interruptible and p.max_h >= self.axis.day_h
            else runs_of(p, self.axis.day_periods)
            for chain in self.chains
            for p in chain
        ]

    def variables(self) -> dict[str, Variable]:
        made, day = super().variables(), self.axis.day_periods
        ahead = np.arange(self.plans)[:, None] == 0
        for p, (process, runs) in enumerate(zip(self.processes, self.runs, strict=True)):
            most = process.max_per_hour
            if runs:
                made[f"run{p}"] = Variable((self.plans, len(runs.begin)), 1, 0, ahead, True)
            made[f"lines{p}"] = Variable((self.plans, day), most, 0, ahead, integer=True)
            if self.replans:
                made[f"fewer{p}"] = made[f"more{p}"] = Variable((day,), most)
        return made

    def parameters(self) -> Numbers:
        offer = self.offer
        numbers = super().parameters() | {"reserve_price": offer.reserve_price or 0.0}
        return numbers if offer.plan is None else numbers | {"mw": offer.load_mw(offer.plan)}

    def build(self, d: Symbols, f: Frame) -> None:
        position, plans = self.position(d, f), f.range(self.plans)
        d.rows.process = pyo.Block(f.range(len(self.processes)))
        processes = [self._symbols(d, f, place) for place in range(len(self.processes))]
        firsts = {chain[0] for chain in self.chains}

        def injection(plan: int, t: int) -> Any:
            """2015 (20)-(21)."""
            running = processes if t in f.day else ()
            return position[t] - total(p.process.block_mw * p.lines[plan, t] for p in running)

        self.inject(
            d, f, lambda t: injection(0, t), lambda s, t: injection((s + 1) * self.replans, t)
        )
        for place, p in enumerate(processes):
            if p.runs:
                f.add(p, one_run, plans)
                f.add(p, least_lines, plans, f.day)
                f.add(p, most_lines, plans, f.day)
            f.add(p, work, plans)
            for stated in () if p.process in firsts else (not_early, not_late):
                f.add(p.having(before=processes[place - 1]), stated, plans, f.range(len(f.day) + 1))
            if self.replans:
                f.add(p, within_up, f.S, f.day)
                f.add(p, within_down, f.S, f.day)
                held = (p.process.block_mw * n for t in f.day for n in (p.fewer[t], p.more[t]))
                f.cost("demand_reserve", [d.reserve_price * f.over_time(held)])

    def _symbols(self, d: Symbols, f: Frame, p: int) -> Symbols:
        own = {name: getattr(d, f"{name}{p}", None) for name in ("run", "lines", "fewer", "more")}
        facts = {"process": self.processes[p], "runs": self.runs[p], "day": f.day}
        return Symbols(rows=d.rows.process[p], **own, **facts)

    def lines(self, values: Values) -> Array:
        """Lines in use, by plan, process and period."""
        lines = np.zeros((self.plans, len(self.processes), self.axis.day_periods))
        for p in range(len(self.processes)):
            lines[:, p] = values[f"lines{p}"]
        return lines

    def held_mw(self, values: Values) -> dict[str, Array]:
        if not self.replans:
            return {}
        fewer, more = (
            self.axis.padded(
                self.offer.block_mw @ [values[f"{name}{p}"] for p in range(len(self.processes))]
            )
            for name in ("fewer", "more")
        )
        return {"up": fewer, "down": more, "non_spinning": more}

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        offer, lines = self.offer, np.round(self.lines(values))
        award = super().award(values, scheduled_mw)
        if not self.replans:
            return replace(award, lines=lines[0] if offer.plan is None else offer.plan)
        least, most, used = lines.min(axis=0), lines.max(axis=0), lines[0] > 0
        under_way = (used.cumsum(axis=1) > 0) & (used[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
        more = most - lines[0]
        held = {"up": lines[0] - least, "down": more * under_way, "non_spinning": more * ~under_way}
        reserve = {product: self.axis.padded(offer.block_mw @ n) for product, n in held.items()}
        return replace(
            award, reserve_mw=reserve, lines=lines[0], least_lines=least, most_lines=most
        )

    def demand_mw(self) -> Array:
        most_mw = sum(p.block_mw * p.max_per_hour for p in self.offer.processes)
        return super().demand_mw() + most_mw
