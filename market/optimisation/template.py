"""What each day needs of its Pyomo model, as arrays. It is built and compiled once."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Ints
from market.formulation.model import Extension, Model, Part
from market.formulation.system import System
from market.optimisation.solver.compiler import Compiled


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
    """The outputs are each resource's injections by stage and hour, the costs, and the penalty.

    The Pyomo model is several times the size of its arrays, so `model` is kept only if asked for.
    """

    def __init__(
        self, system: System, parts: Sequence[Part], extend: Extension | None, keep_model: bool
    ) -> None:
        with _no_collection():
            self.model: Model | None = Model(system, parts, extend)
            self._compile(self.model)
            if not keep_model:
                self.model = None

    def _compile(self, model: Model) -> None:
        frame, system = model.frame, model.pyomo.system
        self.spans, self.declared = model.spans, model.declared
        self.lower, self.upper = model.own_bounds()
        self.added_integer = [column.is_integer() for column in model.columns[self.declared :]]
        self.injections, self.cost_keys = len(model.injections), list(frame.costs)
        outputs = [*model.injections, *system.cost.values(), system.penalty]
        self.compiled = Compiled(model.pyomo, model.columns, model.parameters, outputs)
        self.lazy = np.zeros(len(self.compiled.equality), dtype=bool)
        for family in frame.lazy_rows:
            self.lazy[self._rows(family)] = True
        self.summable = [np.array([*map(self._rows, alike)]) for alike in frame.summable.values()]
        """Sets of rows, each by member and then by place in the sum."""
        families = system.component_objects(pyo.Constraint)
        self._system_rows = {f.local_name: self.compiled.rows_of(f) for f in families}

    def _rows(self, family: Any) -> Ints:
        span = self.compiled.rows_of(family)
        return np.arange(span.start, span.stop)

    def rows_of(self, name: str) -> slice:
        """The rows of one of the system's constraints."""
        return self._system_rows.get(name, slice(0, 0))
