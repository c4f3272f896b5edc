"""Saying which asset and period make a day impossible."""

from typing import Any

import numpy as np
from scipy import sparse

from market.core.time_axis import TimeAxis
from market.optimisation.instance import Instance
from market.optimisation.solver import highs
from market.optimisation.solver.compiler import constraints_by_row
from market.optimisation.solver.linear import Linear
from market.optimisation.solver.problem import TOLERANCE


def explain_infeasibility(instance: Instance) -> str:
    """Let every row give way at a price, and name the first that has to."""
    problem, model, axis = instance.problem, instance.day.model(), instance.context.axis
    crossed = np.flatnonzero(problem.lower > problem.upper + TOLERANCE)
    if len(crossed):
        return (
            f"no schedule exists: the bounds of {_describe(model.columns[crossed[0]], axis)} cross"
        )
    stated = np.flatnonzero(~problem.implied)
    rows, equality = problem.rows.rows(stated), problem.equality[stated]
    count, width = rows.matrix.shape
    # Added constraints come last and give way first, as the likeliest cause.
    price = 1 + np.linspace(1, 0, count)
    slack = sparse.hstack((-sparse.eye_array(count), sparse.eye_array(count)))
    solver = highs.load(
        np.concatenate((np.zeros(width), price, price)),
        np.pad(problem.lower, (0, 2 * count)),
        np.pad(problem.upper, (0, 2 * count), constant_values=np.inf),
        Linear(sparse.hstack((rows.matrix, slack), format="csr"), rows.constant),
        equality,
        np.pad(problem.integer, (0, 2 * count)),
    )
    solver.setOptionValue("mip_max_nodes", 100)
    highs.run(solver)
    given = highs.values(solver)[width:].reshape(2, count).sum(axis=0)
    broken = np.flatnonzero(given > TOLERANCE)
    if not len(broken):
        return "no schedule keeps the lines within their limits; check their phase shifts"
    constraint = constraints_by_row(model.pyomo)[broken[0]]
    return f"no schedule exists: {_describe(constraint, axis)} cannot hold"


def _describe(item: Any, axis: TimeAxis) -> str:
    """The name of a variable or constraint, its period (the last index), and its assets."""
    from pyomo.core.expr import identify_variables

    text = item.parent_component().local_name
    index = item.index()
    if index is not None:
        text += f" in {axis.when(index[-1] if isinstance(index, tuple) else index)}"
    involved = [item, *identify_variables(item.expr)] if hasattr(item, "body") else [item]
    assets = list(dict.fromkeys(filter(None, map(_asset, involved))))
    return f"{text} for {', '.join(assets[:3])}" if assets else text


def _asset(item: Any) -> str | None:
    block = item.parent_block()
    while block is not None and block.parent_component().local_name != "asset":
        block = block.parent_block()
    return None if block is None else str(block.index())
