import numpy as np
import pandas as pd
import pytest

from market.core.errors import InputError
from market.core.time_axis import TimeAxis
from simulation.studies.programs.ranking import rank
from simulation.studies.programs.tables import benefit_indices
from tests.shared import CASES

TABLE = pd.read_csv(CASES / "program-criteria.csv", index_col=0)


def small(**columns):
    return pd.DataFrame(columns, index=["a", "b"])


def scores(result, count=None):
    return dict(result.ranking[["name", "score"]].to_numpy()[:count])


def test_entropy_weights_on_table_5_4():
    result = rank(TABLE)
    assert list(result.weights.values()) == pytest.approx([0.3979, 0.3596, 0.2425], abs=5e-5)
    expected = {"C7": 1.0, "C10": 0.6161, "C2": 0.6091, "C6": 0.5810}
    assert list(scores(result, 4)) == list(expected)
    assert scores(result, 4) == pytest.approx(expected, abs=5e-5)


def test_the_printed_weights_on_table_5_4():
    expected = {"C7": 1.0, "C6": 0.5647, "C2": 0.5636, "C10": 0.5549}
    for weights in ([0.34, 0.33, 0.33], {"ramp_need": 33, "emission": 33, "operation_cost": 34}):
        assert scores(rank(TABLE, weights), 4) == pytest.approx(expected, abs=5e-5)


def test_higher_is_better_and_negatives_with_given_weights():
    table = small(profit=[-3, 4], cost=[3, 4])
    # Normalised and weighted, b leads on profit by 0.7 and trails on cost by 0.1.
    assert scores(rank(table, [1, 1], ["profit"])) == pytest.approx({"b": 0.875, "a": 0.125})


@pytest.mark.parametrize("constant", [0, 0.1, 1e300])
@pytest.mark.parametrize("weights", [None, [1, 1]])
def test_a_constant_criterion_gets_no_weight(constant, weights):
    result = rank(small(same=[constant] * 2, cost=[2, 0]), weights)
    assert result.weights == {"same": 0, "cost": 1}
    assert scores(result) == {"b": 1, "a": 0}
    assert "'same'" in result.notes[0]


def test_rows_that_barely_differ_keep_their_weights():
    result = rank(small(x=[1e9, 1e9 + 1], y=[1e9, 1e9 + 2]))
    assert result.weights == pytest.approx({"x": 0.2, "y": 0.8}, abs=1e-4)


@pytest.mark.parametrize("table", [small(x=[1, 1], y=[0, 0]), TABLE[:1]])
def test_nothing_to_compare_is_a_tie(table):
    result = rank(table)
    assert not any(result.weights.values())
    assert set(result.ranking["score"]) == {0.5}
    assert set(result.ranking["rank"]) == {1}
    assert "0.5" in result.notes[-1]


@pytest.mark.parametrize(
    ("table", "settings", "fault"),
    [
        (small(x=[1, "dear"]), {}, "row 'b', column 'x': 'dear' is not a finite number"),
        (small(x=[1, np.inf]), {}, "row 'b', column 'x': 'inf'"),
        (small(x=[None, 1]), {}, "row 'a', column 'x': is blank"),
        (small(x=[" ", 1]), {}, "row 'a', column 'x': is blank"),
        (small(x=[-1, 1]), {}, "row 'a', column 'x': entropy weights cannot use -1"),
        (pd.concat([TABLE, TABLE[:1]]), {}, "row 'C1': appears 2 times"),
        (TABLE[:0], {}, "at least one row"),
        (TABLE, {"weights": [1, 2]}, "2 given for 3 criteria"),
        (TABLE, {"weights": [1, -2, 1]}, "-2 for 'emission'"),
        (TABLE, {"weights": [0, 0, 0]}, "all are zero"),
        (TABLE, {"weights": {"emission": 1}}, "none given for 'ramp_need'"),
        (TABLE, {"higher_is_better": ["emision"]}, "did you mean 'emission'"),
    ],
)
def test_faults_name_their_place(table, settings, fault):
    with pytest.raises(InputError, match=fault):
        rank(table, **settings)


@pytest.mark.parametrize(("minutes", "drpb", "drsw"), [(60, 3, 2), (15, 12, 8)])
def test_benefit_indices(minutes, drpb, drsw):
    gain, axis = np.array([40.0, 20.0]), TimeAxis(minutes)
    found = benefit_indices(gain, np.array([20.0, 5.0]), np.array([0.0, 30.0]), axis)
    assert found == pytest.approx({"drpb": drpb, "drsw": drsw})
    assert np.isnan([*benefit_indices(gain, np.array([1.0, 0]), np.zeros(2), axis).values()]).all()
