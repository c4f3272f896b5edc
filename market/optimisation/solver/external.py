"""The same Pyomo model, handed to a solver of the user's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from market.core.arrays import Array
from market.core.errors import InputError, RunError
from market.optimisation.solver.search import Effort

_GAP_AND_TIME_OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "xpress": ("miprelstop", "maxtime"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
}


def find_solver(name: str) -> Any:
    if name in pyo.SolverFactory:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    raise InputError(f"market.solver: Pyomo has no working solver called '{name}'")


def solve_with(
    name: str, model: Any, columns: Sequence[Any], effort: Effort
) -> tuple[Array, float] | None:
    """A schedule and the bound that the solver reports, or None if there is no schedule."""
    solver = find_solver(name)
    for family, (gap, seconds) in _GAP_AND_TIME_OPTIONS.items():
        if family in name:
            solver.options[gap] = effort.gap
            if effort.time_limit_s:
                solver.options[seconds] = effort.time_limit_s
    result = solver.solve(model, load_solutions=False)
    ending = result.solver.termination_condition
    if ending in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        return None
    if not len(result.solution):
        raise RunError(f"the solver {name} stopped with no schedule: {ending}")
    model.solutions.load_from(result)
    x, bound = np.array([column.value or 0.0 for column in columns]), result.problem.lower_bound
    return x, -np.inf if bound is None else float(bound)
