"""The small programs that agents and real time write by hand."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from market.optimisation.solver.program import LinearProgram


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_dispatch_worked_by_hand(form):
    """Units of 50 MW at 10 and 30 serve 70 MW, and the first may pass the second by 10 at most."""
    program = LinearProgram()
    cheap, dear = program.columns([[50], [50]], cost=[[10], [30]])
    rows = program.rows(
        (form([[1.0], [1.0]]), cheap),
        (form([[1.0], [-1.0]]), dear),
        lower=[70, -np.inf],
        upper=[70, 10],
    )
    assert program.solve() == pytest.approx([40, 30])
    assert program.duals()[rows] == pytest.approx([20, -10])


def test_it_can_be_changed_and_solved_again():
    program = LinearProgram()
    x = program.columns([9, 9], cost=[-3, -2])
    program.rows(([2, 2], x), upper=5)
    assert program.solve() == pytest.approx([2.5, 0])
    program.make_integer(x[:1])
    assert program.solve() == pytest.approx([2, 0.5], abs=1e-6)  # HiGHS's integer tolerance
    program.set_cost(x, [0, -1])
    assert program.solve() == pytest.approx([0, 2.5])
    program.set_bounds(x, 2, 9)
    assert program.solve() is None


def test_finding_the_strategies_imports_no_solver():
    code = "import sys; from agents.strategy import STRATEGIES as S; S.names(); print(*sys.modules)"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "agents.cvar_program" in found.stdout.split()
    assert not {"highspy", "scipy.sparse"} & set(found.stdout.split())
