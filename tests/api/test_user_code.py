"""Users' code cannot change the market's rules, end the process or displace other code."""

import sys

import pytest

from simulation import MarketModel, RunError, load_case, load_plugin, plugins, simulate
from tests.strategies.markets import market, unit

CASE = market([unit("coal", 100, 20)], {"mw": [80]}, {"coal": {"strategy": "markup"}})


def behave(monkeypatch, act):
    def offer(self, observation):
        act(observation.rules)
        return observation.truthful

    monkeypatch.setattr("agents.thermal.strategies.Markup.offer", offer)


@pytest.mark.parametrize(
    ("act", "told"),
    [
        (lambda rules: sys.exit(0), "SystemExit"),
        (lambda rules: setattr(rules, "price_cap", 1e6), "frozen"),
        (lambda rules: setattr(rules.imbalance, "rule", "dual"), "frozen"),
    ],
)
def test_a_strategy_that_oversteps_is_named(monkeypatch, act, told):
    behave(monkeypatch, act)
    with pytest.raises(RunError, match=f"(?s)day 0: agent coal: .*{told}"):
        simulate(CASE)


def test_strategies_see_a_copy_of_the_rules(monkeypatch):
    seen = []
    behave(monkeypatch, seen.append)
    model = MarketModel(load_case(CASE, {"market.price_cap": 77}))
    model.step()
    seen[0].settings["mine"] = 1
    assert (seen[0].cap, model.rules.settings) == (77, {})


def test_files_of_one_name_both_stay_loaded_and_an_edit_replaces_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(plugins, "LOADED", {})
    for folder, source in (("a", "x = 1"), ("b", "x = 2"), ("a", "x = 3"), ("copy", "x = 2")):
        path = tmp_path / folder / "idea.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(source)
        load_plugin(path)
    assert plugins.LOADED == {"idea.py": b"x = 3", "idea.py (2)": b"x = 2"}
