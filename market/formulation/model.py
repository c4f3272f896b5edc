"""The Pyomo model for one structure of day."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.formulation.resource import Frame, Variable
from market.formulation.system import System

Extension = Callable[[Any], None]


@dataclass(frozen=True)
class Part:
    """Today's variables and numbers of one block."""

    variables: Mapping[str, Variable]
    numbers: Mapping[str, Array | float]

    def structure(self) -> Any:
        variables = tuple((key, v.shape, v.integer) for key, v in self.variables.items())
        return variables, tuple((key, np.shape(value)) for key, value in self.numbers.items())


class Model:
    """`parts` has one entry for each resource, and then the system's.

    The first `declared` of `columns` are theirs, and the rest are an extension's.
    """

    def __init__(self, system: System, parts: Sequence[Part], extend: Extension | None) -> None:
        self.pyomo = model = pyo.ConcreteModel()
        self.columns: list[Any] = []
        self.parameters: list[Any] = []
        self.frame = Frame(model, system.context)
        model.asset = pyo.Block([resource.name for resource in system.resources])
        model.system = pyo.Block()
        blocks = [model.asset[resource.name] for resource in system.resources]
        self.spans = [
            self._declare(block, part)
            for block, part in zip([*blocks, model.system], parts, strict=True)
        ]
        for resource, block in zip(system.resources, blocks, strict=True):
            resource.build(block, self.frame)
        system.build(model.system, self.frame, blocks)
        self.declared, self._extended = len(self.columns), extend is not None
        if extend is not None:
            extend(model)
            self._adopt_added_variables()
        self.injections = [mw for block in blocks for mw in block.injection.values()]

    def _declare(self, block: Any, part: Part) -> dict[str, slice]:
        """Make the block's Vars and Params, and return the columns of each Var."""
        spans = {}
        for name, variable in part.variables.items():
            domain = pyo.Integers if variable.integer else pyo.Reals
            made = pyo.Var(*map(self.frame.range, variable.shape), domain=domain)
            block.add_component(name, made)
            first = len(self.columns)
            self.columns += made.values()
            spans[name] = slice(first, len(self.columns))
        for name, value in part.numbers.items():
            sets = map(self.frame.range, np.shape(value))
            made = pyo.Param(*sets, initialize=1.0, mutable=True, within=pyo.Any)
            block.add_component(name, made)
            self.parameters += made.values()
        return spans

    def _adopt_added_variables(self) -> None:
        known = {id(column.parent_component()) for column in self.columns}
        for family in self.pyomo.component_objects(pyo.Var):
            if id(family) not in known:
                self.columns += family.values()

    def own_bounds(self) -> tuple[Array, Array]:
        """Bounds that an extension set in Pyomo. They hold on top of each day's bounds."""
        if not self._extended:
            return np.full(self.declared, -np.inf), np.full(self.declared, np.inf)
        pairs = [(v.value, v.value) if v.fixed else v.bounds for v in self.columns]
        lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
