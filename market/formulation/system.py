"""What ties the resources together: balance, reserve rules, and the risk-averse objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array, Ints
from market.core.network import Network
from market.core.rules import Risk
from market.formulation.resource import Context, Frame, Resource, Variable, total

EMERGENCY_FACTOR = 10
"""A shortfall or surplus is steered against at this multiple of the widest price."""
MEAN_WEIGHT = 1e-4
"""Expected cost keeps this weight at beta = 1, so that scenarios outside the tail make sense."""


@dataclass(frozen=True)
class System:
    """The system's own variables, numbers and rows.

    An `elastic` system may have a shortfall or surplus at any bus and miss a reserve requirement.
    It is used only for a day that is impossible without.
    """

    context: Context
    network: Network
    resources: Sequence[Resource[Any]]
    risk: Risk
    elastic: bool

    @property
    def stages(self) -> int:
        return self.context.count + self.context.two_stage

    @property
    def averse(self) -> bool:
        return self.risk.cvar_cap is not None or (self.risk.beta > 0 and self.context.count > 1)

    @property
    def beta(self) -> float:
        return min(self.risk.beta, 1 - MEAN_WEIGHT) if self.averse else 0.0

    def lines_bind(self, stage: int) -> bool:
        mode = self.context.rules.network
        return mode == "both" or (mode == "real_time" and stage < self.stages - 1)

    def zone(self, stage: int) -> Ints:
        """For each bus, the balance row that it belongs to."""
        return self.network.island * self.lines_bind(stage)

    def structure(self) -> Any:
        context, rules = self.context, self.context.rules
        needs = [(r.product, r.assets) for r in context.scenarios.requirements]
        sizes = (context.hours, context.scenarios.day_h, context.count, context.two_stage)
        capped = (rules.max_demand_reserve_share < 1, self.risk.cvar_cap is not None)
        return sizes, tuple(needs), capped, self.averse, self.elastic, rules.network

    def variables(self) -> dict[str, Variable]:
        context, made = self.context, {}
        if self.averse:
            made["threshold"] = Variable((1,), lower=-np.inf, ahead=False)
            made["excess"] = Variable((context.count,), ahead=False)
        if self.elastic:
            demand_mw = np.zeros((len(self.network.buses), context.hours))
            surplus_mw = np.zeros_like(demand_mw)
            for resource in self.resources:
                demand_mw[self.network.index[resource.offer.bus]] += resource.demand_mw()
                for bus, _ in resource.offer.terminals:
                    surplus_mw[self.network.index[bus]] = np.inf
            shape = (self.stages, *demand_mw.shape)
            made["shortfall"] = Variable(shape, demand_mw, ahead=False)
            made["surplus"] = Variable(shape, surplus_mw, ahead=False)
            if needs := len(context.scenarios.requirements):
                made["missing_reserve"] = Variable((needs, context.hours), ahead=False)
        return made

    def numbers(self) -> dict[str, Array | float]:
        rules, scenarios = self.context.rules, self.context.scenarios
        widest = max(rules.cap, rules.value_of_lost_load, -rules.floor)
        numbers: dict[str, Array | float] = {
            "nothing": 0.0,  # Pyomo refuses a row of plain numbers, as an empty island would give
            "mean_weight": (1 - self.beta) * scenarios.probabilities,
            "tail_weight": scenarios.probabilities / (1 - self.risk.alpha),
            "weighted_tail": self.beta * scenarios.probabilities / (1 - self.risk.alpha),
            "beta": self.beta,
            "cvar_cap": self.risk.cvar_cap or 0.0,
            "demand_share": rules.max_demand_reserve_share,
            "value_of_lost_load": rules.value_of_lost_load,
            "missing_reserve_penalty": widest,
            "emergency_penalty": EMERGENCY_FACTOR * widest,
        }
        if scenarios.requirements:
            numbers["required_mw"] = np.array([need.mw for need in scenarios.requirements])
        return numbers

    def build(self, b: Any, f: Frame, blocks: Sequence[Any]) -> None:
        if self.elastic:
            self._add_emergency(b, f)
        self._add_balance(b, f, blocks)
        if self.context.rules.max_demand_reserve_share < 1:
            self._add_demand_share(b, f, blocks)
        if self.context.scenarios.requirements:
            self._add_requirements(b, f, blocks)
        self._add_objective(b, f)

    def _add_emergency(self, b: Any, f: Frame) -> None:
        for slack in (b.shortfall, b.surplus):
            f.steer(b.emergency_penalty * mw for mw in slack.values())
        # The schedule's own shortfall is not charged: each scenario pays for what is really lost.
        for s in f.S:
            lost = (b.shortfall[s, n, t] for n in range(len(self.network.buses)) for t in f.T)
            f.cost("shedding", (b.value_of_lost_load * mw for mw in lost), s)

    def _add_balance(self, b: Any, f: Frame, blocks: Sequence[Any]) -> None:
        """(21), and (36) summed over an island. Line limits are rows of shift factors."""
        zones = [self.zone(stage) for stage in f.stages]
        terminals = [
            (self.network.index[bus], share, block.injection)
            for resource, block in zip(self.resources, blocks, strict=True)
            for bus, share in resource.offer.terminals
        ]

        def balance(_: Any, stage: int, island: int, t: int) -> Any:
            inside = (zones[stage] == island).tolist()
            terms = [
                mw[stage, t] if share == 1 else share * mw[stage, t]
                for bus, share, mw in terminals
                if inside[bus]
            ]
            if self.elastic:
                buses = (n for n, within in enumerate(inside) if within)
                terms += [b.shortfall[stage, n, t] - b.surplus[stage, n, t] for n in buses]
            # Demand less supply, so that one more MW of load adds one to the row.
            return -total(terms) == b.nothing

        b.balance = pyo.Constraint(f.stages, f.range(self.network.islands), f.T, rule=balance)

    def _add_demand_share(self, b: Any, f: Frame, blocks: Sequence[Any]) -> None:
        """(20), multiplied through so that a share of one means no cap."""
        held: dict[str, list[Any]] = {"aggregator": [], "unit": []}
        for resource, block in zip(self.resources, blocks, strict=True):
            if resource.offer.kind in held and block.component("held_up") is not None:
                held[resource.offer.kind].append(block.held_up)

        def demand_share_limit(_: Any, t: int) -> Any:
            demand, units = (total(mw[t] for mw in side) for side in held.values())
            return demand <= b.demand_share * (demand + units)

        if held["aggregator"]:
            b.demand_share_limit = pyo.Constraint(f.T, rule=demand_share_limit)

    def _add_requirements(self, b: Any, f: Frame, blocks: Sequence[Any]) -> None:
        needs = self.context.scenarios.requirements

        def requirement(_: Any, r: int, t: int) -> Any:
            held = [
                mw[t]
                for resource, block in zip(self.resources, blocks, strict=True)
                if resource.name in needs[r].assets
                for product in needs[r].products
                if (mw := block.component(f"held_{product}")) is not None
            ]
            if self.elastic:
                held.append(b.missing_reserve[r, t])
            return b.required_mw[r, t] <= total(held)

        b.requirement = pyo.Constraint(f.range(len(needs)), f.T, rule=requirement)
        if self.elastic:
            f.steer(b.missing_reserve_penalty * mw for mw in b.missing_reserve.values())

    def _add_objective(self, b: Any, f: Frame) -> None:
        """(1), (6)-(8) and (48). Costs that no scenario changes stay outside the CVaR's rows."""
        keys = list(f.costs)
        b.cost = pyo.Expression(f.range(len(keys)), rule=lambda _, k: total(f.costs[keys[k]]))
        b.penalty = pyo.Expression(expr=total(f.penalties))

        def cost_in(scenario: int | None) -> Any:
            return total(b.cost[k] for k, (_, s) in enumerate(keys) if s == scenario)

        goal = cost_in(None) + total(b.mean_weight[s] * cost_in(s) for s in f.S) + b.penalty
        if self.averse:
            threshold = b.threshold[0]
            b.tail = pyo.Constraint(f.S, rule=lambda _, s: cost_in(s) - threshold <= b.excess[s])
            goal += b.beta * threshold + total(b.weighted_tail[s] * b.excess[s] for s in f.S)
            if self.risk.cvar_cap is not None:
                tail = threshold + total(b.tail_weight[s] * b.excess[s] for s in f.S)
                b.cvar_limit = pyo.Constraint(expr=cost_in(None) + tail <= b.cvar_cap)
        f.model.objective = pyo.Objective(expr=goal)
