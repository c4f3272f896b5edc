"""A day's Pyomo model, put together from its resources and its system."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.formulation.frame import Frame, Selection, Symbols, as_written
from market.formulation.resource import Numbers, Variable
from market.formulation.system import System

Extension = Callable[[Any], None]


@dataclass(frozen=True)
class Part:
    """What one Pyomo block holds today, and which rows its equations give."""

    variables: Mapping[str, Variable]
    parameters: Numbers
    select: Selection = as_written


class DayModel:
    """`parts` has one entry for each resource, and then the system's.

    `columns` lists every variable: first the parts', and then an extension's.
    """

    def __init__(self, system: System, parts: Sequence[Part], extend: Extension | None) -> None:
        self.pyomo = model = pyo.ConcreteModel(name="clearing")
        self.columns: list[Any] = []
        self.parameters: list[Any] = []
        self.frame = frame = Frame(model, system.context)
        model.asset = pyo.Block([resource.name for resource in system.resources])
        model.system = pyo.Block()
        self.blocks = [*model.asset.values(), model.system]
        symbols = [self._declare(*pair) for pair in zip(self.blocks, parts, strict=True)]
        builds = [*(resource.build for resource in system.resources), system.build]
        for build, own, part in zip(builds, symbols, parts, strict=True):
            frame.select = part.select
            build(own, frame)
        if extend is not None:
            extend(model)
            known = {id(column.parent_component()) for column in self.columns}
            for family in model.component_objects(pyo.Var):
                self.columns += () if id(family) in known else family.values()

    def _declare(self, block: Any, part: Part) -> Symbols:
        made = {}
        for name, variable in part.variables.items():
            domain = pyo.Integers if variable.integer else pyo.Reals
            made[name] = pyo.Var(*map(self.frame.range, variable.shape), domain=domain)
            block.add_component(name, made[name])
            self.columns += made[name].values()
        for name, value in part.parameters.items():
            array = np.asarray(value, dtype=float)
            sets, values = map(self.frame.range, array.shape), _by_index(array)
            made[name] = pyo.Param(*sets, initialize=values, mutable=True, within=pyo.Any)
            block.add_component(name, made[name])
            self.parameters += made[name].values()
        return Symbols(rows=block, **made)

    def bounds(self) -> tuple[Array, Array]:
        """Those that the Pyomo variables have now, as an extension may have set some."""
        pairs = [(v.value, v.value) if v.fixed else v.bounds for v in self.columns]
        lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    def set_bounds(self, lower: Array, upper: Array) -> None:
        for column, low, high in zip(self.columns, lower.tolist(), upper.tolist(), strict=True):
            column.bounds = (low if low > -np.inf else None, high if high < np.inf else None)


def narrowed(parts: Sequence[Part], lower: Array, upper: Array) -> tuple[Array, Array]:
    """These bounds of a model's columns, narrowed to those that its parts have today."""
    lower, upper, first = lower.copy(), upper.copy(), 0
    for variable in (variable for part in parts for variable in part.variables.values()):
        span = slice(first, first := first + variable.size)
        low, high = lower[span].reshape(variable.shape), upper[span].reshape(variable.shape)
        np.maximum(low, variable.lower, out=low)
        np.minimum(high, variable.upper, out=high)
    return lower, upper


def _by_index(array: Array) -> Any:
    indices = range(len(array)) if array.ndim == 1 else product(*map(range, array.shape))
    return dict(zip(indices, array.ravel().tolist(), strict=True)) if array.ndim else float(array)
