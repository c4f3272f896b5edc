import numpy as np
import pytest

from simulation import InputError, RunError, simulate
from tests.strategies.markets import mixed

parallel_api_test = pytest.importorskip("pettingzoo.test").parallel_api_test
MarketEnv = pytest.importorskip("simulation.environment").MarketEnv

CASE = mixed({}, hours=6) | {"days": 4}
LEVERS = {"markup": (0, 1), "quantile": (0, 1), "process_adder": (0, 5)}


@pytest.mark.filterwarnings("error::UserWarning")
def test_pettingzoos_own_api_test():
    env = MarketEnv(CASE, levers=LEVERS)
    parallel_api_test(env, num_cycles=10)
    assert env.possible_agents == ["farm", "firm", "mill", "peak"]


def test_rewards_are_the_profits_of_the_same_choices_in_a_run():
    env, total = MarketEnv(CASE, ["firm", "farm"]), {"firm": 0, "farm": 0}
    seen, _ = env.reset(seed=3)
    while env.agents:
        assert all(env.observation_space(name).contains(seen[name]) for name in env.agents)
        seen, rewards, _, truncated, _ = env.step({"firm": [0.5, 0.1], "farm": [0.25]})
        total = {name: total[name] + rewards[name] for name in total}
    agents = {
        "firm": {"strategy": "markup", "markup": 0.5, "withholding": 0.1},
        "farm": {"strategy": "quantile", "quantile": 0.25},
    }
    run = simulate(CASE | {"agents": agents}, seed=3)
    assert total == pytest.approx({name: run.summary()["profits"][name] for name in total})
    assert seen["firm"][6:12].tolist() == run.prices.query("day == 3")["day_ahead"].tolist()
    assert all(truncated.values())
    with pytest.raises(RunError, match="reset"):
        env.step({})


def test_bad_agents_levers_and_actions_are_named():
    with pytest.raises(InputError, match="no owner 'town'"):
        MarketEnv(CASE, ["town"])
    with pytest.raises(InputError, match=r"levers\.markups.*markup"):
        MarketEnv(CASE, levers={"markups": (0, 1)})
    with pytest.raises(InputError, match=r"levers\.withholding"):
        MarketEnv(CASE, levers={"withholding": (0, 2)})
    env = MarketEnv(CASE, ["firm"])
    env.reset()
    for action in ([np.nan, 0], [0, 1.5], [0]):
        with pytest.raises(InputError, match=r"day 0: agent firm.*markup, withholding"):
            env.step({"firm": action})


@pytest.mark.parametrize("minutes", [60, 15])
def test_an_observation_has_a_value_for_each_period(minutes):
    farm = {"capacity_mw": 50, "forecast_mw": 30, "actual_mw": 30}
    case = {
        "days": 2,
        "market": {"clearing": "auction", "period_minutes": minutes},
        "generators": [{"name": "coal", "blocks": [{"mw": 100, "price": 20}]}],
        "wind_farms": [{"name": "own", "owner": "coal", **farm}, {"name": "other", **farm}],
        "storage": [{"name": "store", "owner": "coal", "power_mw": 5, "energy_mwh": 5}],
        "loads": [{"name": "town", "mw": 100}],
    }
    env = MarketEnv(case, ["coal"], {"adder": (0, 5)})
    env.reset()
    seen, rewards, *_ = env.step({"coal": [5]})
    rows = seen["coal"].reshape(4, 24 * 60 // minutes)
    assert [set(row) for row in rows[1:]] == [{25}, {60}, {130}]
    assert rewards["coal"] == pytest.approx(24 * (40 * 5 + 30 * 25))
