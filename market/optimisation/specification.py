"""Which model a day gets: the formulation as it is written, or with its shortcuts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.network import Network
from market.core.rules import Risk, Rules
from market.core.scenarios import Scenarios
from market.formulation.frame import Context
from market.formulation.model import DayModel, Extension, Part, narrowed
from market.formulation.resource import RESOURCES
from market.formulation.system import System
from market.offers import Offer
from market.offers.base import Quote
from market.optimisation.lines import ShiftFactorSystem
from market.optimisation.shortcuts import SHORTCUTS, Shortcuts


@dataclass(frozen=True)
class Specification:
    """One clearing problem."""

    offers: Sequence[Offer]
    rules: Rules
    scenarios: Scenarios
    two_stage: bool
    network: Network
    risk: Risk
    extend: Extension | None
    with_shortcuts: bool
    with_slack: bool = False

    @cached_property
    def context(self) -> Context:
        """The papers shed plain loads only, which suffices while nothing else is worth less."""
        values = (offer.shedding_price for offer in self.offers if offer.consumer is not None)
        dearest = max((quote.price.max() for quote in self.energy_quotes()), default=-np.inf)
        below = max([dearest, *values]) if self.two_stage and not self.with_slack else np.inf
        return Context(self.rules, self.scenarios, self.two_stage, below, dearest)

    def energy_quotes(self) -> list[Quote]:
        quotes = (quote for offer in self.offers for quote in offer.quotes(self.rules))
        return [quote for quote in quotes if quote.product == "energy" and quote.mw.any()]

    @cached_property
    def members(self) -> list[Shortcuts[Any]]:
        """Each resource of the model, inside its shortcuts."""
        # Units in different reserve zones would differ in what their reserve counts for.
        needs, alike = self.context.scenarios.requirements, defaultdict(list)
        found: list[Shortcuts[Any]] = []
        for offer in sorted(self.offers, key=lambda offer: (offer.kind, offer.name)):
            zones = tuple(offer.name in need.assets for need in needs)
            alike[offer.kind, zones].append(RESOURCES[offer.kind](offer, self.context))
        for (kind, _), resources in alike.items():
            shortcuts = SHORTCUTS[kind] if kind in SHORTCUTS else Shortcuts  # noqa: SIM401
            if self.with_shortcuts:  # an extension names single assets, so it needs them apart
                found += shortcuts.of(resources, merge=self.extend is None)
            else:
                found += map(shortcuts.switched_off, resources)
        return found

    @cached_property
    def system(self) -> System:
        """Only our own search can add line limits as they are violated."""
        lazy_lines = self.with_shortcuts and self.context.rules.solver == "highs"
        kind, resources = ShiftFactorSystem if lazy_lines else System, self.members
        return kind(
            self.context, self.network, [m.resource for m in resources], self.risk, self.with_slack
        )

    @cached_property
    def parts(self) -> list[Part]:
        own = Part(self.system.variables(), self.system.parameters())
        return [*(member.part() for member in self.members), own]

    def structure(self) -> tuple[Any, ...]:
        """Equal for days whose models differ only in their parameters and bounds."""
        context, rules, system = self.context, self.context.rules, self.system
        needs = tuple((need.product, need.assets) for need in context.scenarios.requirements)
        caps = (rules.max_demand_reserve_share < 1, self.risk.cvar_cap is not None)
        members = zip(self.members, system.resources, strict=True)
        return (
            (context.axis, context.count, context.two_stage, rules.network, needs, caps),
            tuple((type(m), r.name, r.offer.terminals, m.structure()) for m, r in members),
            tuple(
                tuple((k, v.shape, v.integer) for k, v in p.variables.items()) for p in self.parts
            ),
            tuple(tuple((k, np.shape(v)) for k, v in p.parameters.items()) for p in self.parts),
        )

    def model(self) -> DayModel:
        """Without the bounds of its variables, apart from those that an extension sets."""
        return DayModel(self.system, self.parts, self.extend)

    def whole_model(self, refused_mw: Mapping[str, Array]) -> Any:
        """The Pyomo model with no shortcut. What was refused of offers with priority is a bound."""
        plain = replace(self, with_shortcuts=False)
        model = plain.model()
        model.set_bounds(*narrowed(plain.parts, *model.bounds()))
        for resource, block in zip(plain.system.resources, model.blocks, strict=False):
            if priority := resource.priority():
                block.refusal_cost = 0.0
                most_mw = refused_mw[resource.name].ravel().tolist()
                for column, mw in zip(block.component(priority[0]).values(), most_mw, strict=True):
                    column.setub(min(max(mw, 0.0), column.ub))
        return model.pyomo
