"""How well best_response bids, on markets drawn at random: python -m benchmarks.best_response."""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from simulation import MarketModel, load_case, power, simulate
from tests.strategies import games
from tests.strategies.generated import BEST, MONEY_RULES, auction, contested, ring
from tests.strategies.markets import days_of, profit

FIRST_SEED = 2000
"""The strategy's constants were chosen on markets with lower seeds."""


def _shares(study, firms):
    owners = study.summary()["owners"]
    return [100 * (owners[firm]["regret_share"] or 0) for firm in firms]


def regret(seeds):
    print("Regret as a share of profit, %: after 40 days, and frozen then, on other weather")
    found = []
    for seed in seeds:
        for firms in (2, 3, 5, 7, 10):
            case = auction(seed + 10 * firms, firms)
            asked = {"regret_days": 10, "grid": 6, "starts": 0}
            learning = power(case, days=60, warm_up=40, **asked)
            trained = simulate(case, days=40)
            frozen = power(
                case, 20, seed=seed, warm_up=0, agents_from=trained, freeze=True, **asked
            )
            rows = [_shares(study, case["agents"]) for study in (learning, frozen)]
            found += zip(*rows, strict=True)
            print(firms, seed, *(np.round(row, 1).tolist() for row in rows), sep=" | ", flush=True)
    for name, each in (("median", np.median), ("mean", np.mean), ("most", np.max)):
        print(name, each(found, axis=0).round(1))


def _profits(case, owner, choice, days):
    results = days_of(case | {"agents": {owner: choice}}, days, case.get("seed", 0))
    return np.array([profit(day, owner) for day in results])


def _gain(case, owner, days):
    """Truthful offers are paid one price, since under pay-as-bid they would earn nothing."""
    uniform = case | {"market": case["market"] | {"pricing": "uniform"}}
    plain, best = _profits(uniform, owner, {}, days), _profits(case, owner, BEST, days)
    gains = 100 * (best - plain) / abs(plain.mean())
    return f"{gains.mean():+.1f} ± {2 * gains.std(ddof=1) / np.sqrt(days):.1f}"


def network(seeds):
    print("Gain over truthful offers in the first 25 days, %, with two standard errors")
    for seed in seeds:
        gains = (f"{owner} {_gain(ring(seed), owner, 25)}" for owner in ("large", "small"))
        print(seed, *gains, sep=" | ", flush=True)


def answers(seeds):
    print("Known answers: the least and the most over the seeds")
    for name, game in games.BEST_RESPONSE_GAMES.items():
        found = [game.play(seed) for seed in seeds]
        print(f"{name} | {game.answer:.1f} | {min(found):.1f} to {max(found):.1f}", flush=True)


def wind(seeds):
    print("A farm's gain over its forecast in 60 days, %, where its errors move the price")
    for rule in ("single", "dual", "factor"):
        gains = [
            100
            * games.wind_profit(BEST, seed, 60, rule)
            / games.wind_profit("forecast", seed, 60, rule)
            - 100
            for seed in seeds
        ]
        print(rule, np.round(gains, 1).tolist(), sep=" | ", flush=True)


def rules(seeds):
    print("Gain over truthful offers with no market power, in 12 days, %")
    for name, rule in MONEY_RULES.items():
        print(name, _gain(contested(rule) | {"seed": seeds[0]}, "firm", 12), sep=" | ", flush=True)


def speed(seeds):
    print("CPU milliseconds a day")
    case, seconds = auction(seeds[0], 5), np.zeros(2)
    for _ in range(3):
        for place, agents in enumerate(({}, case["agents"])):
            began = time.process_time()
            simulate(case | {"agents": agents}, days=60)
            seconds[place] += time.process_time() - began
    print("auction of five firms, truthful and learning", (seconds / 0.18).round(1))
    case = ring(seeds[0])
    owners = {each["owner"]: BEST for each in case["generators"]} | {"farm": BEST}
    model, spent = MarketModel(load_case(case | {"agents": owners, "days": 30})), {}
    for stage in ("offer", "clear", "disclose", "learn"):
        setattr(model, stage, _timed(getattr(model, stage), stage, spent))
    list(model.results())
    print(f"ring with {len(owners)} learners", {k: round(s / 0.03) for k, s in spent.items()})


def _timed(method, stage, spent):
    def timed(*arguments):
        began = time.process_time()
        answer = method(*arguments)
        spent[stage] = spent.get(stage, 0) + time.process_time() - began
        return answer

    return timed


if __name__ == "__main__":
    parts = {part.__name__: part for part in (answers, regret, network, wind, rules, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    with threadpool_limits(1):
        for name in given.parts or parts:
            parts[name](range(FIRST_SEED, FIRST_SEED + given.seeds))
