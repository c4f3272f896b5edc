"""One day's problem: a template with today's numbers, and the meaning of its solutions."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from market.core.arrays import Array, Bools
from market.core.merit import priorities
from market.formulation.model import Part
from market.formulation.resource import Resource
from market.formulation.system import System
from market.optimisation.lines import LineLimits
from market.optimisation.solver.linear import Linear
from market.optimisation.solver.problem import Problem
from market.optimisation.template import Template
from market.optimisation.tightening import covers, implied_bounds, summed_rows

TILT = 2e-6
"""Ties are broken by discounting each asset's costs by up to this share."""


class Instance:
    def __init__(self, template: Template, system: System, parts: Sequence[Part]) -> None:
        self.template, self.system, self.parts = template, system, parts
        self.resources, self.context = system.resources, system.context
        self.numbering = np.arange(len(template.lower), dtype=float)
        numbers = [np.ravel(value) for part in parts for value in part.numbers.values()]
        self.numbers: Array = np.concatenate(numbers).astype(float)
        evaluated = template.compiled.evaluate(self.numbers)
        self.rows = evaluated.rows
        self.injection = evaluated.outputs.rows(slice(template.injections))
        self.costs = evaluated.outputs.rows(slice(template.injections, -1))
        self.priority = priorities([r.name for r in self.resources], self.context.scenarios.day)
        cost = evaluated.objective.matrix.toarray()[0]
        lower, upper = self._bounds()
        integer = self.mask("integer")
        integer[template.declared :] = template.added_integer
        self.lines = self._line_limits()
        bounds, (sums, deferred) = implied_bounds(self), summed_rows(self)
        implied = bounds.above(sums)
        count = len(implied.constant)
        self.problem = Problem(
            cost=cost,
            offset=float(evaluated.objective.constant[0]),
            lower=lower,
            upper=upper,
            integer=integer,
            rows=evaluated.rows.above(implied),
            equality=np.pad(template.compiled.equality, (0, count)),
            lazy=np.append(template.lazy, np.arange(count) < len(bounds.constant)),
            deferred=deferred,
            implied=np.arange(len(template.lazy) + count) >= len(template.lazy),
            source=self.lines,
            covers=covers(self),
            countable=self.mask("countable") | (integer & ~self.mask("guided")),
            penalty=evaluated.outputs.matrix[[-1]].toarray()[0],
            tilt=self._tilt(cost, lower),
            guided=self.mask("guided"),
            idle_first=self.mask("idle_first"),
            # Not a method: that cycle would keep each day's matrices until a full collection.
            rounding=partial(
                _rounded, list(zip(self.resources, parts, template.spans, strict=False))
            ),
            followers=self._of_resources([r.follows for r in self.resources]) > 0,
        )

    def values(self, x: Array, part: int) -> dict[str, Array]:
        """Views of `x`, one for each variable of a resource. Part -1 is the system."""
        return _views(x, self.parts[part], self.template.spans[part])

    def mask(self, flag: str) -> Bools:
        mask = np.zeros(len(self.template.lower), dtype=bool)
        for part, spans in zip(self.parts, self.template.spans, strict=True):
            for name, span in spans.items():
                mask[span] = getattr(part.variables[name], flag)
        return mask

    def injection_mw(self, x: Array) -> Array:
        """By resource, stage and hour. The last stage is the schedule."""
        return self.injection(x).reshape(len(self.resources), self.system.stages, -1)

    @cached_property
    def expected_injection(self) -> Linear:
        """A row for each resource and hour."""
        weights = np.pad(self.context.scenarios.probabilities, (0, int(self.context.two_stage)))
        return self._by_stage(weights)

    @cached_property
    def scheduled_injection(self) -> Linear:
        return self._by_stage(np.eye(self.system.stages)[-1])

    def _by_stage(self, weights: Array) -> Linear:
        hourly = sparse.kron(weights[None], sparse.eye_array(self.context.hours))
        mix = sparse.kron(sparse.eye_array(len(self.resources)), hourly, format="csr")
        return self.injection.mixed(mix)

    def cost_weights(self) -> Array:
        """The probability of each row of `costs`."""
        chance = self.context.scenarios.probabilities
        return np.array([1.0 if s is None else chance[s] for _, s in self.template.cost_keys])

    def scenario_costs(self, x: Array) -> Array:
        totals = np.zeros(self.context.count)
        for (_, s), amount in zip(self.template.cost_keys, self.costs(x), strict=True):
            totals[slice(None) if s is None else s] += amount
        return totals

    def refusal_penalty(self, prices: Array | None = None) -> Array:
        """The penalty that gives offers priority; with prices, where it must not set them."""
        waived, index = np.zeros(len(self.numbering)), self.system.network.index
        if prices is None:
            prices = np.full((len(index), self.context.hours), -np.inf)
        for place, resource in enumerate(self.resources):
            for name, where in resource.waived(prices[index[resource.offer.bus]]).items():
                self.values(waived, place)[name][...] = where
        return self.problem.penalty * waived

    def _bounds(self) -> tuple[Array, Array]:
        lower, upper = self.template.lower.copy(), self.template.upper.copy()
        for place, part in enumerate(self.parts):
            lows, highs = self.values(lower, place), self.values(upper, place)
            for name, variable in part.variables.items():
                np.maximum(lows[name], variable.lower, out=lows[name])
                np.minimum(highs[name], variable.upper, out=highs[name])
        return lower, upper

    def column_priority(self) -> Array:
        return self._of_resources(self.priority.tolist())

    def _of_resources(self, figures: Sequence[float]) -> Array:
        """A figure for each resource, spread over its columns."""
        spread = np.zeros(len(self.template.lower))
        for spans, figure in zip(self.template.spans, figures, strict=False):
            for span in spans.values():
                spread[span] = figure
        return spread

    def _tilt(self, cost: Array, lower: Array) -> Array:
        """Never a surcharge, so a bound for the tilted costs is a bound for the true ones."""
        moved = abs(self.expected_injection.matrix).sum(axis=0)
        size = np.abs(cost) + 50 * moved  # as if free energy had a price
        tilt: Array = -TILT * self.column_priority() * size * (lower >= 0)
        return tilt

    def _line_limits(self) -> LineLimits | None:
        system, network, hours = self.system, self.system.network, self.context.hours
        limited = sum(map(system.lines_bind, range(system.stages))) * hours
        if not limited or not np.isfinite(network.limit_mw).any():
            return None
        moments, buses = np.arange(limited), len(network.buses)
        rows, columns, shares = [], [], []
        for place, resource in enumerate(self.resources):
            for bus, share in resource.offer.terminals:
                rows.append(moments * buses + network.index[bus])
                columns.append(place * system.stages * hours + moments)
                shares.append(np.full(limited, share))
        entries = (np.concatenate(shares), (np.concatenate(rows), np.concatenate(columns)))
        shape = (limited * buses, len(self.injection.constant))
        at_buses = self.injection.mixed(sparse.csr_array(entries, shape=shape))
        if system.elastic:
            at_buses = Linear(at_buses.matrix + self.unbalanced(limited), at_buses.constant)
        return LineLimits(network, at_buses, hours)

    def unbalanced(self, moments: int) -> sparse.csr_array:
        """Shortfall less surplus, for each stage, hour and bus."""
        width = len(self.template.lower)
        slack = self.values(self.numbering, -1)
        count = moments * len(self.system.network.buses)
        pairs = np.stack([slack[key].swapaxes(1, 2).ravel() for key in ("shortfall", "surplus")], 1)
        entries = (np.tile([1.0, -1.0], count), pairs[:count].ravel().astype(int))
        return sparse.csr_array((*entries, 2 * np.arange(count + 1)), shape=(count, width))


def _views(x: Array, part: Part, spans: dict[str, slice]) -> dict[str, Array]:
    return {name: x[span].reshape(part.variables[name].shape) for name, span in spans.items()}


def _rounded(
    layout: Sequence[tuple[Resource[Any], Part, dict[str, slice]]], x: Array, asked: Bools
) -> Array:
    whole = x.copy()
    for resource, part, spans in layout:
        if any(asked[span].any() for span in spans.values()):
            views = _views(whole, part, spans)
            for name, value in resource.rounded(_views(x, part, spans)).items():
                views[name][...] = value
    return whole
