import numpy as np
import pytest

from simulation import InputError, RunError, simulate
from tests.strategies.markets import mixed
from tests.systems.small import load, unit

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


def every_role(**market):
    case = mixed({}, hours=6) | {"days": 3}
    case["market"] |= market
    case["storage"] = [{"name": "cell", "bus": "A", "power_mw": 10, "energy_mwh": 16}]
    pool = {"up_share": 0.3, "down_share": 0.5, "energy_price": 5, "capacity_price": 1}
    strict = pool | {"recovery": "strict", "recovery_h": 2, "min_mw": 1}
    case["aggregators"] = [
        {"name": "homes", "bus": "A", "mw": 20, "reserve": pool},
        {"name": "shops", "bus": "A", "mw": 20, "reserve": strict},
    ]
    return case


@pytest.mark.filterwarnings("error::UserWarning")
def test_by_period_every_owner_has_a_lever_and_pettingzoos_api_test_passes():
    env = MarketEnv(every_role(), by_period=True)
    parallel_api_test(env, num_cycles=4)
    assert set(env.possible_agents) == set(env.model.owners)
    assert env.places["firm"] == {"markup": slice(0, 6), "withholding": slice(6, 12)}


@pytest.mark.parametrize(
    "market",
    [{"clearing": "auction", "period_minutes": 15}, {"clearing": "stochastic", "look_ahead_h": 2}],
)
def test_any_action_within_the_space_is_possible_and_passes_the_audit(market):
    levers = {"adder": (-50, 5000), "withholding": (0, 1), "reserve_withholding": (0, 1)}
    levers |= {"quantile": (0, 1), "wind_adder": (-50, 50), "storage_power": (-1, 1)}
    levers |= {"pool_cut": (-1, 1), "pool_reserve_adder": (-5, 5), "load_share": (0, 2)}
    levers |= {"process_priority": (-1, 1)}
    env = MarketEnv(every_role(**market), levers=levers, by_period=True)
    env.reset()
    for space in env.action_spaces.values():
        space.seed(1)
    while env.agents:
        seen, *_, infos = env.step({name: env.action_space(name).sample() for name in env.agents})
        assert all(env.observation_space(name).contains(rows) for name, rows in seen.items())
        assert infos["firm"]["audit_failures"] == 0


def test_each_role_does_in_each_period_what_its_lever_says():
    levers = {"adder": (0, 9), "quantile": (0, 1), "storage_power": (-1, 1), "pool_cut": (-1, 1)}
    levers |= {"process_priority": (0, 1), "load_share": (0, 2)}
    actions = {
        "peak": [0, 1, 2, 3, 4, 5],
        "farm": [0, 0.5, 1, 1, 0.5, 0],
        "cell": [-1, -1, 0, 0.5, 1, 1],
        "homes": [0, 0, 1, 0.5, 0, -0.5],
        "mill": [0, 0, 0, 1, 1, 0],
        "town": [1, 0.5, 1, 1, 1, 1],
    }
    env = MarketEnv(every_role(clearing="auction"), list(actions), levers, by_period=True)
    env.reset()
    seen, *_ = env.step(actions)
    day = env.model.result.market_day
    peak = next(offer for offer in day.offers if offer.name == "peak")
    assert peak.block_price.tolist() == [[60, 61, 62, 63, 64, 65]]
    sold_mw = {name: award.mw.tolist() for name, award in day.clearing.awards.items()}
    assert sold_mw["farm"] == [5, 20, 50, 50, 20, 5]
    assert sold_mw["cell"] == [-8, 0, 0, 5, 10, 1]  # it starts half full
    assert sold_mw["homes"] == [-20, -20, -14, -17, -20, -25]
    assert sold_mw["mill"] == [0, 0, 0, -5, -5, 0]
    assert sold_mw["town"][:2] == pytest.approx([-100, -70])
    rows = dict(zip(env.observed, seen["cell"].reshape(-1, 6).tolist(), strict=True))
    assert rows["last_position_mw"] == sold_mw["cell"]
    assert rows["stored_mwh"] == [0] * 6


def test_by_period_it_sees_the_net_load_and_what_its_sales_would_do_to_the_price():
    units = [unit("own", 50, 5), unit("cheap", 100, 10), unit("dear", 100, 50)]
    case = {"days": 2, "market": {"clearing": "auction"}, "generators": units}
    env = MarketEnv(case | {"loads": [load([80, 130])]}, ["own"], by_period=True)
    env.reset()
    seen, *_ = env.step({"own": [0, 0, 0, 0]})
    rows = dict(zip(env.observed, seen["own"].reshape(-1, 2).tolist(), strict=True))
    assert rows["net_load_mw"] == [80, 130]
    assert (rows["price_selling_nothing"], rows["price_selling_all"]) == ([10, 50], [10, 10])


def test_levers_that_do_not_fit_are_named():
    for levers, by_period, cause in (
        ({"storage_power": (-1, 1)}, False, "pass by_period=True"),
        ({"storage_power": (-2, 1)}, True, "between -1 and 1"),
        ({"adder": (0, np.inf)}, True, "least and greatest"),
        ({"adder": ("a", "b")}, True, "least and greatest"),
        ({"process_priority": (0, 1), "process_adder": (0, 1)}, True, "sells no reserve"),
    ):
        with pytest.raises(InputError, match=cause):
            MarketEnv(CASE, levers=levers, by_period=by_period)
    env = MarketEnv(CASE, ["firm"], by_period=True)
    env.reset()
    for action in ([0, 0], {"markup": 1}):
        with pytest.raises(InputError, match=r"6 \+ 6 values in a row"):
            env.step({"firm": action})
