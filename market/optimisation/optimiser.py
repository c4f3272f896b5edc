"""Clear one day with the Pyomo model: build or reuse, search, price, break ties, award."""

import time
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Award, Clearing
from market.core.errors import RunError
from market.core.risk import cvar, value_at_risk
from market.formulation.system import MEAN_WEIGHT
from market.optimisation.diagnosis import explain_infeasibility
from market.optimisation.instance import Instance
from market.optimisation.pricing import Prices, price
from market.optimisation.priority import search_with_priority
from market.optimisation.solver.external import search_with
from market.optimisation.solver.search import Effort, Search
from market.optimisation.specification import Specification
from market.optimisation.template import Template
from market.optimisation.ties import cheapest_outside_the_tail, nearest_to_expected_dispatch

KEPT_TEMPLATES = 3


class UnreachableCap(RunError):
    """No schedule keeps CVaR under `operator.risk.cvar_cap`."""


class Optimiser:
    """Keeps the few latest compiled models, since offers seldom change the structure."""

    def __init__(self) -> None:
        self._templates: dict[Hashable, Template] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy compiles its own, which changes no answer."""
        return vars(self) | {"_templates": {}}

    def clear(self, day: Specification, start: Clearing | None = None) -> Clearing:
        instance, search = self._search(day, start)
        deadline = search.effort.deadline
        if search.best is None and (cap := day.risk.cvar_cap) is not None:
            uncapped = replace(day, risk=day.risk.model_copy(update={"cvar_cap": None}))
            if self._search(uncapped, None, deadline, exact=False)[1].best is not None:
                raise UnreachableCap(f"no schedule has a CVaR under the cap of {cap:,.2f}")
        if search.best is None:
            del instance, search  # or this rare day would hold two solvers at once
            instance, search = self._search(replace(day, with_slack=True), None, deadline)
        if search.best is None:
            raise RunError(explain_infeasibility(instance))
        return _finish(instance, search, search.best)

    def instance(self, day: Specification) -> Instance:
        key = day.structure()
        self._templates[key] = template = self._templates.pop(key, None) or Template(day)
        if len(self._templates) > KEPT_TEMPLATES:
            del self._templates[next(iter(self._templates))]
        return Instance(template, day)

    def _search(
        self,
        day: Specification,
        start: Clearing | None,
        deadline: float | None = None,
        exact: bool = True,
    ) -> tuple[Instance, Search]:
        """The time limit runs from the first search, once its model is built."""
        instance, rules, alone = self.instance(day), day.context.rules, not day.with_shortcuts
        exact = exact and (alone or rules.effort != "fast")
        deadline = deadline or time.monotonic() + (rules.time_limit_s or np.inf)
        effort, problem = Effort(rules.gap, exact, deadline, alone), instance.problem
        if rules.solver != "highs":
            search_with(rules.solver, day.model(), search := Search(problem, effort))
            return instance, search
        earlier, refusal = _earlier_schedule(instance, start), instance.refusal_penalty()
        if refusal.any():
            return instance, search_with_priority(problem, refusal, effort, earlier)
        search = Search(problem, effort)
        search.run(earlier)
        return instance, search


def _earlier_schedule(instance: Instance, start: Clearing | None) -> Array | None:
    """The resources' columns come first, so they carry over whatever the system's rows are."""
    shared = max(
        (span.stop for spans in instance.template.spans[:-1] for span in spans.values()), default=0
    )
    if start is None or start.solver_state is None or len(start.solver_state) < shared:
        return None
    x = np.zeros(len(instance.problem.cost))
    x[:shared] = start.solver_state[:shared]
    return x


def _finish(instance: Instance, search: Search, best: Array) -> Clearing:
    system, lp = instance.system, search.lp
    x, prices = price(instance, lp, best)
    steered = float(search.problem.penalty @ x)
    if system.beta > 1 - 100 * MEAN_WEIGHT:
        x = cheapest_outside_the_tail(instance, lp, x)
    x = nearest_to_expected_dispatch(instance, x)
    costs, chance = instance.scenario_costs(x), instance.context.scenarios.probabilities
    risk = system.risk
    mean, tail = float(chance @ costs), cvar(costs, chance, risk.alpha)
    objective = (1 - risk.beta) * mean + risk.beta * tail
    bound = min(search.bound - steered, objective)
    terms: dict[str, float] = defaultdict(float)
    expected = instance.costs(x) * instance.cost_weights()
    for (term, _), amount in zip(instance.template.cost_keys, expected.tolist(), strict=True):
        terms[term] += amount
    slack = instance.values(x, -1)
    refused_mw = {
        resource.name: instance.values(x, place)[priority[0]]
        for place, resource in enumerate(instance.resources)
        if (priority := resource.priority())
    }
    return Clearing(
        awards=_awards(instance, x, prices),
        prices=prices.energy,
        objective=objective,
        bound=bound,
        gap=(objective - bound) / max(abs(objective), 1.0),
        expected_cost=mean,
        cvar=tail,
        value_at_risk=value_at_risk(costs, chance, risk.alpha),
        scenario_costs=costs,
        cost_terms=dict(terms),
        unbalanced_mw=slack["shortfall"][-1] - slack["surplus"][-1] if system.with_slack else None,
        notes=_notes(slack, search),
        solver_state=x,
        # A copy, which lets go of all that was worked out for today's search.
        build_model=partial(replace(instance.day).whole_model, refused_mw),
    )


def _awards(instance: Instance, x: Array, prices: Prices) -> dict[str, Award]:
    scheduled_mw, awards = instance.injection_mw(x)[:, -1], dict[str, Award]()
    for place, member in enumerate(instance.members):
        awards |= member.awards(instance.values(x, place), scheduled_mw[place])
    for name, award in awards.items():
        value: dict[str, Array] = {}
        for need, dual in zip(instance.context.scenarios.requirements, prices.reserve, strict=True):
            for product in need.products if name in need.assets else ():
                value[product] = value.get(product, 0) + dual
        awards[name] = replace(award, reserve_value=value) if value else award
    return awards


def _notes(slack: dict[str, Array], search: Search) -> tuple[str, ...]:
    told = {
        "shortfall": "supply falls short of demand in the schedule or in a scenario",
        "surplus": "output that cannot be lowered exceeds demand in the schedule or in a scenario",
        "missing_reserve": "a reserve requirement cannot be met",
    }
    notes = [
        note for key, note in told.items() if key in slack and slack[key].max() > NEGLIGIBLE_MW
    ]
    if search.timed_out:
        notes.append("market.time_limit_s ran out, so the best schedule found was used")
    return tuple(notes)
