"""Repeated games with known answers, played through the real simulation loop."""

from typing import NamedTuple

import numpy as np

from tests.strategies.markets import days_of, market, profit, unit, windy

COST, CAP = 20.0, 100.0
RULES = {"price_cap": CAP}


class Game(NamedTuple):
    """The mean price should come within 5 % or `step` of `answer`."""

    firms: dict
    load: dict
    levers: dict
    answer: float
    step: float
    rivals: tuple = ()

    def play(self, learner, seed, days=500):
        """The mean price of the last 100 days, exploration included. A day has one hour."""
        units = [unit(name, mw, COST) for name, mw in self.firms.items()] + list(self.rivals)
        agents = {name: {"strategy": learner, **self.levers} for name in self.firms}
        case = market(units, self.load, agents, RULES)
        prices = [day.prices.at("A").mean() for day in days_of(case, days, seed)]
        return float(np.mean(prices[-100:]))

    def reached(self, price):
        return abs(price - self.answer) <= max(0.05 * self.answer, self.step)


def cournot(firms, mw):
    """Demand is 100 - price, in steps of half a megawatt. Firms choose how much to withhold."""
    bids = [{"mw": 0.5, "price": CAP - q} for q in np.arange(0.25, 100, 0.5).tolist()]
    levers = {"withholding": np.linspace(0, 1, 11).tolist()}
    names = {f"F{n}": mw for n in range(firms)}
    return Game(
        names, {"mw": [0], "bids": bids}, levers, (CAP + firms * COST) / (firms + 1), mw / 10
    )


GAMES = {
    "Cournot, two firms": cournot(2, 50),
    "Cournot, three firms": cournot(3, 40),
    # Cost, or one step above it. Only best_response gets there, so the benchmark alone plays this.
    "Bertrand": Game(
        {"F0": 120, "F1": 120}, {"mw": [100]}, {"adder": list(range(0, 81, 10))}, COST + 5, 5
    ),
    # Undercutting the rival earns 2,000 at most, and selling the other 40 MW at the cap 3,200.
    "Pivotal firm": Game(
        {"F0": 120}, {"mw": [100]}, {"adder": list(range(0, 81, 8))}, CAP, 8, (unit("R", 60, 40),)
    ),
}


class Contest(NamedTuple):
    """A game of firms that all follow best_response. It gives a mean price, or a joint profit."""

    game: Game
    answer: float
    tolerance: float
    settings: tuple = ()
    pricing: str | None = None
    """If it is named, the answer is the joint profit."""
    days: tuple = (40, 60)

    def play(self, seed):
        firms = self.game.firms
        units = [unit(name, mw, COST) for name, mw in firms.items()] + list(self.game.rivals)
        agents = {name: {"strategy": "best_response", **dict(self.settings)} for name in firms}
        case = market(units, self.game.load, agents, RULES | {"pricing": self.pricing or "uniform"})
        days = list(days_of(case, self.days[1], seed))[self.days[0] :]
        if self.pricing:
            return float(np.mean([sum(profit(day, firm) for firm in firms) for day in days]))
        return float(np.mean([day.prices.at("A").mean() for day in days]))


def _duopoly(load_mw, *rivals, mw=60, firms=2):
    return Game({f"F{n}": mw for n in range(firms)}, {"mw": [load_mw]}, {}, 0, 0, rivals)


QUANTITIES = (("chooses", "quantities"),)
BEST_RESPONSE_GAMES = {
    "Bertrand": Contest(GAMES["Bertrand"], COST, 0.01),
    "Bertrand, against a cost of 30": Contest(
        _duopoly(100, unit("R", 120, 30), mw=120, firms=1), 30, 0.011, days=(5, 10)
    ),
    "Monopoly": Contest(cournot(1, 100), 60, 1, days=(5, 15)),
    "Cournot, two firms": Contest(cournot(2, 50), 140 / 3, 1.5, QUANTITIES),
    "Cournot, three firms": Contest(cournot(3, 40), 40, 1.5, QUANTITIES),
    "Pivotal firm": Contest(GAMES["Pivotal firm"], CAP, 0.01, days=(5, 10)),
    # Two firms of 60 MW and a load of 90 (Fabra, von der Fehr and Harbord 2006).
    "One price": Contest(_duopoly(90), 80 * 90, 72, pricing="uniform", days=(60, 80)),
    "Pay-as-bid": Contest(_duopoly(90), 2 * 80 * 30, 720, pricing="pay_as_bid", days=(30, 130)),
}


def uniform_wind(agent, surplus, deficit):
    """Wind is equally likely to be any of 2.5, 7.5, ... 97.5 MW, so a quantile is its own MW."""
    case = windy(agent, surplus, deficit)
    case["loads"][0]["mw"] = [300] * 4
    levels = np.arange(2.5, 100, 5)
    paths = np.array([np.roll(levels, 5 * hour) for hour in range(4)]).T
    case["wind_farms"] = [
        {"name": "farm", "bus": "A", "capacity_mw": 100, "scenarios_mw": paths.tolist()}
    ]
    return case


def offered_share(strategy, surplus, deficit, seed, days):
    """The mean offer over the last fifth of the days, as a share of capacity."""
    results = days_of(uniform_wind({"strategy": strategy}, surplus, deficit), days, seed)
    offers = [day.market_day.clearing.awards["farm"].mw.mean() / 100 for day in results]
    return float(np.mean(offers[-days // 5 :]))


def wind_profit(choice, seed, days, rule="factor", surplus=0.95, deficit=1.6):
    """Mean daily profit on synthetic weather, which no scenario has seen.

    Under the rules that follow real time, supply slopes so that the farm's errors move the price.
    """
    case = windy({"wind": choice}, surplus, deficit, rule)
    if rule != "factor":
        curve = {"max_mw": 450, "linear": 10, "quadratic": 0.05, "blocks": 20}
        case["generators"] = [{"name": "G", "bus": "A", "cost_curve": curve}]
    return float(np.mean([profit(day, "farm") for day in days_of(case, days, seed)]))
