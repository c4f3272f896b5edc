import json

import numpy as np
import pytest

from agents.learning import LEARNERS, QLearning, QLearningSettings, RothErev, RothErevSettings
from market.core.errors import InputError, RunError


@pytest.fixture(params=LEARNERS.names())
def kind(request):
    return LEARNERS[request.param]


def train(learner, worth, days, seed=1, scale=1.0, origin=0.0):
    rng = np.random.default_rng(seed)
    actions = []
    for _ in range(days):
        actions.append(learner.choose(rng))
        learner.update(actions[-1], origin + scale * (worth[actions[-1]] + rng.normal(0, 0.3)))
    return actions


@pytest.mark.parametrize(("scale", "origin"), [(1e-9, 0), (1e9, 0), (1, -1000)])
def test_choices_ignore_the_unit_and_origin_of_rewards(kind, scale, origin):
    worth = [0, 1, 2, 1, 0]
    assert train(kind(5), worth, 150, scale=scale, origin=origin) == train(kind(5), worth, 150)


@pytest.mark.parametrize("days", [0, 40])
def test_a_restored_learner_goes_on_exactly(kind, days):
    first, second = kind(4), kind(4)
    train(first, [0, 1, 2, 1], days)
    second.restore(json.loads(json.dumps(first.state(), allow_nan=False)))
    assert train(first, [2, 1, 0, 1], 40, seed=2) == train(second, [2, 1, 0, 1], 40, seed=2)
    assert first.state() == second.state()


def test_finds_the_best_of_unrelated_actions_and_follows_a_change(kind):
    learner = kind(4, ordered=False)
    train(learner, [-2, -1, -3, -2], 150)
    assert learner.beliefs().argmax() == 1
    train(learner, [-2, -3, -3, -1], 700)
    assert learner.beliefs().argmax() == 3


def test_finds_the_top_of_a_two_way_grid(kind):
    rows, columns = np.indices((6, 4))
    learner = kind((6, 4))
    train(learner, -(np.abs(rows - 4) + np.abs(columns - 1)).ravel(), 300)
    assert np.unravel_index(learner.beliefs().argmax(), (6, 4)) == (4, 1)


@pytest.mark.parametrize("actions", [1, 3])
def test_equal_rewards_leave_every_action_in_play(kind, actions):
    learner = kind(actions)
    assert set(train(learner, [0] * actions, 60, scale=0)[30:]) == set(range(actions))
    assert np.ptp(learner.beliefs()) == 0


def test_bad_input_is_refused_and_teaches_nothing(kind):
    learner = kind(3)
    with pytest.raises(RunError, match="nan"):
        learner.update(0, np.nan)
    with pytest.raises(RunError, match="action -1"):
        learner.update(-1, 1.0)
    with pytest.raises(RunError, match="3 finite"):
        learner.update_all([1.0, 2.0])
    with pytest.raises(InputError, match="3 actions"):
        learner.restore(kind(4).state())
    assert learner.state() == kind(3).state()


def test_roth_erev_step_by_hand():
    learner = RothErev(2, RothErevSettings(temperature=2), ordered=False)
    learner.update(0, -10)
    learner.update(1, -6)  # A surprise of 4, and a typical one of sqrt(16 / 2).
    assert learner.beliefs()[1] == pytest.approx(1 / (1 + np.exp(-4 / 8**0.5 / 2)))


def test_q_values_solve_the_bellman_equation():
    # Action 0 earns 1 and leads to situation 0. Action 1 leads to 1, where it earns 4.
    settings = QLearningSettings(discount=0.5, learning_rate=0.5, min_exploration=1)
    learner, rng = QLearning(2, settings, situations=2), np.random.default_rng(1)
    for _ in range(600):
        action = learner.choose(rng)
        learner.update(action, [[1, 0], [1, 4]][learner.situation][action], next_situation=action)
    assert learner.values == pytest.approx(np.array([[3, 4], [3, 8]]), abs=1e-3)
