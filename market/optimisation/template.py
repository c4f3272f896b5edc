"""What each day needs of its Pyomo model, as arrays. It is built and compiled once."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.core.garbage import no_collection
from market.formulation.frame import Equation
from market.optimisation.solver.compiler import Compiled
from market.optimisation.specification import Specification


class Template:
    """The outputs are each resource's injections by stage and period, the costs, and the penalty.

    The Pyomo model is several times the size of these arrays, so it is not kept.
    """

    @no_collection()
    def __init__(self, day: Specification) -> None:
        model = day.model()
        *blocks, system = model.blocks
        self.spans, first = [], 0
        """For each part, the columns of each of its variables."""
        for part in day.parts:
            sizes = part.variables.items()
            self.spans.append({name: slice(first, first := first + v.size) for name, v in sizes})
        free = np.full(first, np.inf)
        bounds: tuple[Array, Array] = (-free, free) if day.extend is None else model.bounds()
        self.lower, self.upper = bounds
        self.added_integer = [column.is_integer() for column in model.columns[first:]]
        injections = [mw for block in blocks for mw in block.injection.values()]
        self.injections, self.cost_keys = len(injections), list(model.frame.costs)
        outputs = [*injections, *system.cost.values(), system.penalty]
        self.compiled = Compiled(model.pyomo, model.columns, model.parameters, outputs)
        self.lazy = np.zeros(len(self.compiled.equality), dtype=bool)
        alike = defaultdict(list)
        for member, block in zip(day.members, blocks, strict=True):
            lazy, summed = (
                {stated.name for stated in each} for each in (member.lazy, member.summed)
            )
            for family in block.component_objects(pyo.Constraint):
                rows = self.compiled.rows_of(family)
                self.lazy[rows] = family.local_name in lazy
                if family.local_name in summed:
                    alike[family.local_name].append(np.arange(rows.start, rows.stop))
        self.summable = [np.array(rows) for rows in alike.values()]
        """Sets of rows, each by member and then by place in the sum."""
        families = system.component_objects(pyo.Constraint)
        self._system_rows = {f.local_name: self.compiled.rows_of(f) for f in families}

    def rows_of(self, stated: Equation) -> slice:
        """The rows of one of the system's equations."""
        return self._system_rows.get(stated.name, slice(0, 0))
