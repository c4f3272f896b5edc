"""The price that a division expects on a day of more load than it has seen."""

import pytest

from agents.knowledge.residual import ResidualDemand
from simulation import MarketModel
from tests.studies.markets import market, unit


@pytest.mark.parametrize(("load_mw", "price"), [(130, 40), (215, 40), (230, 200)])
def test_a_unit_that_stood_idle_is_not_taken_for_a_shortage(load_mw, price, tmp_path):
    """Yesterday the peaker set the price, since the second unit was not worth its start."""
    (path := tmp_path / "load.csv").write_text("mw\n" + "110\n" * 24 + f"{load_mw}\n" * 24)
    units = [unit("base", 100, 10), unit("idle", 100, 20, start_cost=1e5), unit("peak", 20, 40)]
    case = market(units, {"file": str(path), "column": "mw"}, clearing="deterministic")
    pool = {"up_share": 0.1, "down_share": 0.1, "energy_price": 100}
    case["aggregators"] = [{"name": "pool", "bus": 1, "mw": 1, "reserve": pool}]
    model = MarketModel(case | {"agents": {"pool": {"strategy": "best_response"}}})
    model.step()
    assert model.result.prices.at("1") == pytest.approx(40)
    seen = model.owners["pool"].observe("aggregator", model.forecast(), model.history, model.rules)
    assert ResidualDemand(seen, "1").price(-1.0) == pytest.approx(price)
