"""The model, stepped by hand and read with Mesa's own tools."""

import json

import pytest
from mesa import DataCollector

from agents.owner import Aggregator, Consumer, ThermalFirm, WindProducer
from simulation import MarketModel, load_case, simulate


def test_the_collector_sees_what_a_run_records():
    model, run = MarketModel(load_case("oligopoly")), simulate("oligopoly", days=3)
    collector = DataCollector(
        model_reporters={"cost": lambda m: m.result.cost},
        agenttype_reporters={ThermalFirm: {"name": "name", "profit": "profit"}},
    )
    for _ in range(3):
        model.step()
        collector.collect(model)
    assert collector.get_model_vars_dataframe()["cost"].tolist() == run.days["cost"].tolist()
    firms = collector.get_agenttype_vars_dataframe(ThermalFirm)
    assert firms.index.get_level_values("Step").nunique() == 3
    expected = {name: run.summary()["profits"][name] for name in set(firms["name"])}
    assert firms.groupby("name")["profit"].sum().to_dict() == pytest.approx(expected)


def test_owners_are_found_by_type():
    by_type = MarketModel(load_case("oligopoly")).agents_by_type
    kinds = (ThermalFirm, WindProducer, Aggregator, Consumer)
    assert [sorted(by_type[kind].get("name")) for kind in kinds] == [
        ["east", "fringe", "north", "south"],
        ["ridge"],
        ["flex"],
        ["city"],
    ]


def test_a_new_model_goes_on_from_a_saved_state():
    first, second = (MarketModel(load_case("oligopoly")) for _ in range(2))
    first.step()
    second.restore(json.loads(json.dumps(first.state())))
    first.step()
    second.step()
    assert (second.day, second.result.cost) == (2, first.result.cost)
