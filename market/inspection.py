"""What studies need of a clearing beyond its awards: each scenario's dispatch, costs by period, and
a day-ahead plan held fixed while other scenarios come."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from market.clearing.optimising import StochasticClearing
from market.core.arrays import Array, Ints
from market.core.awards import Clearing
from market.core.rules import Risk
from market.core.scenarios import Scenarios
from market.offers import Offer
from market.optimisation.instance import Instance
from market.optimisation.optimiser import Optimiser
from market.optimisation.specification import Specification

Plan = Mapping[tuple[str, str], Array]
"""Day-ahead decisions, by resource and variable."""


@dataclass(frozen=True)
class Substitute(Scenarios):
    """Other scenarios for a day. Wind is still scheduled against the day's published mean, so a
    plan that is allowed under one set is allowed under all."""

    published_mw: Mapping[str, Array] = field(default_factory=dict)

    def mean_mw(self, name: str) -> Array:
        return self.published_mw[name]


def substitute(day: Scenarios, paths_mw: Mapping[str, Array], probabilities: Array) -> Scenarios:
    means = {name: day.mean_mw(name) for name in day.paths_mw}
    fields: dict[str, Any] = vars(day) | {"paths_mw": paths_mw, "probabilities": probabilities}
    fields["published_mw"] = means
    return Substitute(**fields)


@dataclass(frozen=True)
class Solved:
    """A clearing, with the problem that it answers."""

    clearing: Clearing
    instance: Instance

    def plan(self) -> Plan:
        """Commitments, schedules and reserves."""
        x = self.instance.problem.whole(self.clearing.solver_state)
        return {key: x[columns] for key, columns in _ahead(self.instance)}

    def commitment(self) -> Plan:
        """Which units are on, and nothing else."""
        return {key: on for key, on in self.plan().items() if key[1] == "on"}

    def _units(self) -> list[int]:
        """The places of the resources that have a commitment."""
        return [place for place, spans in enumerate(self.instance.template.spans) if "on" in spans]

    def shortfall_mw(self) -> Array:
        """Expected demand that goes unserved beyond the loads' own shedding, by bus and period."""
        instance, context = self.instance, self.instance.context
        slack = self.instance.values(self.clearing.solver_state, -1)
        if "shortfall" not in slack:
            return np.zeros((1, instance.periods))
        return np.tensordot(context.scenarios.probabilities, slack["shortfall"][: context.count], 1)

    def ramp_need_mw(self) -> float:
        """Hajibandeh (5.1): the expected sum of each unit's moves, from its initial output on."""
        instance, total = self.instance, 0.0
        output_mw = instance.injection_mw(self.clearing.solver_state)[:, : instance.context.count]
        for place in self._units():
            units, group_mw = instance.members[place].offers, output_mw[place]
            on = np.array([self.clearing.awards[unit.name].on for unit in units])
            shares = on / np.maximum(on.sum(axis=0), 1e-9) if len(on) > 1 else np.ones_like(on)
            for unit, share in zip(units, shares, strict=True):
                moves_mw = np.abs(np.diff(share * group_mw, prepend=unit.state.mw)).sum(axis=1)
                total += float(instance.context.scenarios.probabilities @ moves_mw)
        return total

    def running_cost(self) -> float:
        """The expected cost of the thermal units' energy and commitment."""
        instance = self.instance
        burnt = [term in ("energy", "commitment") for term, _ in instance.template.cost_keys]
        spent = self._by_column(instance.cost_weights() * burnt)
        return float(
            sum(v.sum() for p in self._units() for v in instance.values(spent, p).values())
        )

    def cost_by_period(self) -> Array:
        """The expected cost by period. What belongs to no one period is spread evenly."""
        instance, periods = self.instance, self.instance.periods
        spent, by_period = self._by_column(instance.cost_weights()), np.zeros(periods)
        for place in range(len(instance.resources)):
            for amounts in instance.values(spent, place).values():
                if amounts.shape[-1] == periods:
                    by_period += amounts.reshape(-1, periods).sum(axis=0)
        return np.asarray(by_period + (self.clearing.expected_cost - by_period.sum()) / periods)

    def _by_column(self, weights: Array) -> Array:
        return np.asarray((weights @ self.instance.costs.matrix) * self.clearing.solver_state)


class Inspector(Optimiser):
    """Takes the place of a design's optimiser, and so keeps what a plug-in adds to the model."""

    def __init__(self, design: StochasticClearing) -> None:
        super().__init__()
        self._design, self._held = design, dict[tuple[str, str], Array]()
        design._optimiser = self

    def solve(
        self,
        offers: Sequence[Offer],
        scenarios: Scenarios,
        risk: Risk,
        start: Clearing | None = None,
        held: Plan | None = None,
    ) -> Solved:
        self._held = dict(held or {})
        more: dict[str, Any] = {} if start is None else {"start": start}
        return Solved(self._design.clear(offers, scenarios, risk, **more), self._latest)

    def instance(self, day: Specification) -> Instance:
        self._latest = instance = super().instance(day)
        if self._held:
            problem = instance.problem
            for key, columns in _ahead(instance):
                if key in self._held:
                    problem.lower[columns] = problem.upper[columns] = self._held[key]
            if (problem.guided & instance.ahead & (problem.lower == problem.upper)).any():
                # A resource's own rounding knows nothing of the plan, so the search must branch.
                nothing = np.zeros_like(problem.guided)
                instance.problem = replace(problem, guided=nothing, followers=nothing)
        return instance


def _ahead(instance: Instance) -> Iterator[tuple[tuple[str, str], Ints]]:
    """The columns of the decisions that are made before the scenario is known."""
    for resource, spans in zip(instance.resources, instance.template.spans, strict=False):
        for name, span in spans.items():
            if len(columns := span.start + np.flatnonzero(instance.ahead[span])):
                yield (resource.name, name), columns
