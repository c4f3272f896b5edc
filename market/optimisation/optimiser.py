"""Clear one day with the Pyomo model: build or reuse, search, price, break ties, award."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Award, Clearing
from market.core.errors import RunError
from market.core.network import Network
from market.core.risk import cvar, value_at_risk
from market.core.rules import Risk, Rules
from market.core.scenarios import Scenarios
from market.formulation.model import Extension, Model, Part
from market.formulation.resource import RESOURCES, Context, Resource
from market.formulation.system import MEAN_WEIGHT, System
from market.offers import Offer
from market.optimisation.diagnosis import explain_infeasibility
from market.optimisation.instance import Instance
from market.optimisation.pricing import Prices, price
from market.optimisation.priority import search_with_priority
from market.optimisation.solver.compiler import write_parameters
from market.optimisation.solver.external import solve_with
from market.optimisation.solver.search import Effort, Search
from market.optimisation.template import Template
from market.optimisation.ties import cheapest_outside_the_tail, nearest_to_expected_dispatch

KEPT_TEMPLATES = 3


class UnreachableCap(RunError):
    """No schedule keeps CVaR under `operator.risk.cvar_cap`."""


class Optimiser:
    """Keeps the few latest compiled models, since offers seldom change the structure."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._templates: dict[Hashable, Template] = {}

    def clear(
        self,
        offers: Sequence[Offer],
        rules: Rules,
        scenarios: Scenarios,
        risk: Risk,
        two_stage: bool,
        extend: Extension | None = None,
        start: Clearing | None = None,
    ) -> Clearing:
        context = Context(rules, scenarios, two_stage)
        resources = _gather(offers, context, merge=extend is None)
        system = System(context, self.network, resources, risk, elastic=False)
        instance, search = self._search(system, extend, start)
        if search.best is None and risk.cvar_cap is not None:
            uncapped = replace(system, risk=risk.model_copy(update={"cvar_cap": None}))
            if self._search(uncapped, extend, None, exact=False)[1].best is not None:
                raise UnreachableCap(
                    f"no schedule has a CVaR under the cap of {risk.cvar_cap:,.2f}"
                )
        if search.best is None:
            del instance, search  # or this rare day would hold two solvers at once
            instance, search = self._search(replace(system, elastic=True), extend, None)
        if search.best is None:
            raise RunError(explain_infeasibility(instance, extend))
        return _finish(instance, search, search.best)

    def instance(self, system: System, extend: Extension | None = None) -> Instance:
        parts = [Part(resource.variables(), resource.numbers()) for resource in system.resources]
        parts.append(Part(system.variables(), system.numbers()))
        external = system.context.rules.solver != "highs"
        key = (
            external,
            system.structure(),
            tuple((type(r), r.name, r.offer.terminals, r.structure()) for r in system.resources),
            tuple(part.structure() for part in parts),
        )
        template = self._templates.pop(key, None) or Template(system, parts, extend, external)
        self._templates[key] = template
        if len(self._templates) > KEPT_TEMPLATES:
            del self._templates[next(iter(self._templates))]
        return Instance(template, system, parts)

    def _search(
        self, system: System, extend: Extension | None, start: Clearing | None, exact: bool = True
    ) -> tuple[Instance, Search]:
        instance, rules = self.instance(system, extend), system.context.rules
        effort = Effort(rules.gap, exact and rules.effort != "fast", rules.time_limit_s)
        problem, model = instance.problem, instance.template.model
        if model is not None:  # kept only for another solver
            return instance, _search_externally(instance, model, effort)
        earlier, refusal = _earlier_schedule(instance, start), instance.refusal_penalty()
        if refusal.any():
            return instance, search_with_priority(problem, refusal, effort, earlier)
        search = Search(problem, effort)
        search.run(earlier)
        return instance, search


def _search_externally(instance: Instance, model: Model, effort: Effort) -> Search:
    problem, solver = instance.problem, instance.context.rules.solver
    search = Search(problem, effort)
    write_parameters(model.parameters, instance.numbers)
    found = solve_with(solver, model.pyomo, model.columns, problem, effort)
    search.lp.set_bounds(problem.lower, problem.upper)
    if found is not None and search.lp.solve():
        search.bound = max(search.lp.value, found[1])
        search.try_schedule(found[0])
    return search


def _gather(offers: Sequence[Offer], context: Context, merge: bool) -> list[Resource[Any]]:
    by_kind = defaultdict(list)
    for offer in sorted(offers, key=lambda offer: offer.name):
        by_kind[offer.kind].append(offer)
    # Units in different reserve zones would differ in what their reserve counts for.
    needs, resources = context.scenarios.requirements, []
    for kind, alike in sorted(by_kind.items()):
        zones = defaultdict(list)
        for offer in alike:
            zones[tuple(offer.name in need.assets for need in needs)].append(offer)
        for members in zones.values():
            resources += RESOURCES[kind].gather(members, context, merge)
    return resources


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
        unbalanced_mw=slack["shortfall"][-1] - slack["surplus"][-1] if system.elastic else None,
        notes=_notes(slack, search),
        solver_state=x,
    )


def _awards(instance: Instance, x: Array, prices: Prices) -> dict[str, Award]:
    scheduled_mw, awards = instance.injection_mw(x)[:, -1], dict[str, Award]()
    for place, resource in enumerate(instance.resources):
        awards |= resource.awards(instance.values(x, place), scheduled_mw[place])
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
