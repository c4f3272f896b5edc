"""The Pyomo model for one structure of day, built and compiled once."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Array, Bools
from market.formulation.resource import Frame, Variable
from market.formulation.system import System
from market.solver.compiler import Compiled


@dataclass(frozen=True)
class Part:
    """Today's variables and numbers of one block."""

    variables: Mapping[str, Variable]
    numbers: Mapping[str, Array | float]

    def structure(self) -> Any:
        variables = tuple((key, v.shape, v.integer) for key, v in self.variables.items())
        return variables, tuple((key, np.shape(value)) for key, value in self.numbers.items())


@contextmanager
def _no_collection() -> Iterator[None]:
    """Building makes many objects and no garbage; looking for some would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Template:
    """`parts` has one entry for each resource, and then the system's.

    The outputs are each resource's injections by stage and hour, the costs, and the penalty.
    """

    def __init__(
        self, system: System, parts: Sequence[Part], extend: Callable[[Any], None] | None
    ) -> None:
        self.model = model = pyo.ConcreteModel()
        self._columns: list[Any] = []
        self._parameters: list[Any] = []
        with _no_collection():
            frame = Frame(model, system.context)
            model.asset = pyo.Block([resource.name for resource in system.resources])
            model.system = pyo.Block()
            blocks = [model.asset[resource.name] for resource in system.resources]
            self.spans = [
                self._declare(block, part, frame)
                for block, part in zip([*blocks, model.system], parts, strict=True)
            ]
            for resource, block in zip(system.resources, blocks, strict=True):
                resource.build(block, frame)
            system.build(model.system, frame, blocks)
            self.declared = len(self._columns)
            self.lower = np.full(self.declared, -np.inf)
            self.upper = np.full(self.declared, np.inf)
            if extend is not None:
                extend(model)
                self._adopt_added_variables()
                self.lower, self.upper = self._own_bounds()
            outputs = [mw for block in blocks for mw in block.injection.values()]
            self.injections = len(outputs)
            outputs += [*model.system.cost.values(), model.system.penalty]
            self.compiled = Compiled(model, self._columns, self._parameters, outputs)
        self.cost_keys = list(frame.costs)
        self.lazy = self._mask(frame.lazy_rows)

    def _declare(self, block: Any, part: Part, frame: Frame) -> dict[str, slice]:
        """Make the block's Vars and Params, and return the columns of each Var."""
        spans = {}
        for name, variable in part.variables.items():
            domain = pyo.Integers if variable.integer else pyo.Reals
            made = pyo.Var(*map(frame.range, variable.shape), domain=domain)
            block.add_component(name, made)
            first = len(self._columns)
            self._columns += made.values()
            spans[name] = slice(first, len(self._columns))
        for name, value in part.numbers.items():
            sets = map(frame.range, np.shape(value))
            made = pyo.Param(*sets, initialize=1.0, mutable=True, within=pyo.Any)
            block.add_component(name, made)
            self._parameters += made.values()
        return spans

    def _adopt_added_variables(self) -> None:
        known = {id(column.parent_component()) for column in self._columns}
        for family in self.model.component_objects(pyo.Var):
            if id(family) not in known:
                self._columns += family.values()

    def _own_bounds(self) -> tuple[Array, Array]:
        """Bounds that a subclass set in Pyomo. They hold on top of each day's bounds."""
        pairs = [(v.value, v.value) if v.fixed else v.bounds for v in self._columns]
        lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    def _mask(self, families: Sequence[Any]) -> Bools:
        mask = np.zeros(len(self.compiled.equality), dtype=bool)
        for family in families:
            mask[self.compiled.rows_of.get(id(family), slice(0))] = True
        return mask

    def rows_of(self, name: str) -> slice:
        """The rows of one of the system's constraints."""
        return self.compiled.rows_of.get(id(self.model.system.component(name)), slice(0))
