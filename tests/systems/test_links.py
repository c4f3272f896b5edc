import pytest

from simulation import InputError, load_case
from tests.systems.small import OPTIMISING, actual, line, load, near, profit, run, scheduled, unit


def islands(**link):
    return {
        "generators": [unit("cheap", 200, 10, bus="A"), unit("dear", 100, 50, bus="B")],
        "loads": [load([20, 100], bus="B"), load([10, 10], "home", bus="A")],
        "links": [{"name": "K", "from": "A", "to": "B", "limit_mw": 60} | link],
    }


@pytest.mark.parametrize("clearing", OPTIMISING)
def test_a_lossy_link_parts_prices_by_its_losses_until_it_is_full(clearing):
    (day,) = run(islands(efficiency=0.8, price=2), clearing=clearing)
    near([scheduled(day, "K"), actual(day, "K")], [[25, 60]] * 2)
    near(day.market_day.clearing.prices, [[10, 10], [15, 50]])
    near(day.market_day.operation.prices, [[10, 10], [15, 50]])
    near(day.cost, 105 * 10 + 85 * 2 + 52 * 50)
    near(profit(day, "K"), 60 * (0.8 * 50 - 12))


@pytest.mark.parametrize("clearing", OPTIMISING)
def test_the_way_back_has_its_own_limit(clearing):
    case = islands(**{"from": "B", "to": "A", "reverse_limit_mw": 30, "price": 1})
    (day,) = run(case, clearing=clearing)
    near(actual(day, "K"), [-20, -30])
    near(day.market_day.clearing.prices[1], [11, 50])


def test_it_adds_to_a_full_line_beside_it():
    case = islands() | {"lines": [line("A", "B", limit_mw=15)]}
    (day,) = run(case)
    near(actual(day, "dear"), [0, 25])
    near(actual(day, "K"), scheduled(day, "K"))


def test_each_scenario_has_its_own_flow():
    """The link brings back whatever blows, so the only reserve needed is at the load."""
    case = islands()
    case["generators"] = [unit("G", 200, 50, bus="B", reserve_price={"up": 1, "down": 1})]
    case["loads"] = [load([100], bus="B")]
    case["wind_farms"] = [
        {"name": "W", "bus": "A", "capacity_mw": 80, "scenarios_mw": [[20], [80]]}
    ]
    days = run(case, 4)
    near(days[0].market_day.clearing.objective, 50 * (80 + 40) / 2 + 40)
    near([actual(day, "K") for day in days], [day.revealed["W"].clip(max=60) for day in days])


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_a_one_market_schedule_leaves_it_to_real_time(clearing):
    (day,) = run(islands(), clearing=clearing, network="real_time")
    near([scheduled(day, "K"), actual(day, "K")], [[0, 0], [20, 60]])
    near(day.cost, 100 * 10 + 40 * 50)


@pytest.mark.parametrize("clearing", ["auction", *OPTIMISING])
def test_without_a_network_it_is_idle(clearing):
    (day,) = run(islands(efficiency=0.9), clearing=clearing, network="none")
    near(actual(day, "K"), [0, 0])
    near(day.cost, 140 * 10)


def test_a_lossy_link_cannot_run_both_ways():
    with pytest.raises(InputError, match=r"links\.K\.reverse_limit_mw: .* second link"):
        load_case(islands(efficiency=0.9, reverse_limit_mw=5))
