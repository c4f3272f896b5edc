"""Learners against known answers, and wind offers out of sample: python -m benchmarks.learning."""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

from tests.strategies.games import GAMES, offered_share, wind_profit

LEARNERS = ("roth_erev", "q_learning", "bandit")
RULES = (("factor", 0.95, 1.6), ("factor", 0.5, 1.05), ("dual",), ("single",))
WIND = {name: {"strategy": name} for name in ("forecast", "quantile", "cvar", "learning")} | {
    "cvar, dependent": {"strategy": "cvar", "dependent": True}
}


def firms(seeds: range) -> None:
    print("Mean price of days 401 to 500: least to most, and the seeds that reach the answer")
    for name, game in GAMES.items():
        cells = []
        for learner in LEARNERS:
            prices = [game.play(learner, seed) for seed in seeds]
            hits = sum(map(game.reached, prices))
            cells.append(f"{learner} {min(prices):.1f} to {max(prices):.1f} ({hits})")
        print(f"{name} | {game.answer:.1f} | {' | '.join(cells)}", flush=True)


def quantiles(seeds: range) -> None:
    print("Quantile offered on days 241 to 300")
    for surplus, deficit in ((0.8, 1.6), (0.4, 1.2)):
        for strategy in ("quantile", "learning"):
            shares = [offered_share(strategy, surplus, deficit, seed, 300) for seed in seeds]
            answer = (1 - surplus) / (deficit - surplus)
            print(f"{strategy} | {answer:.2f} | {min(shares):.3f} to {max(shares):.3f}", flush=True)


def wind(seeds: range) -> None:
    print("Profit over that of `forecast` in 90 days, %: mean (least to most)")
    for rule in RULES:
        profits = {
            name: np.array([wind_profit(choice, seed, 90, *rule) for seed in seeds])
            for name, choice in WIND.items()
        }
        plain = profits.pop("forecast")
        for name, profit in profits.items():
            gain = 100 * (profit / plain - 1)
            spread = f"{gain.mean():.1f} ({gain.min():.1f} to {gain.max():.1f})"
            print(f"{rule} | {name} | {spread}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    count = parser.parse_args().seeds
    with threadpool_limits(1):
        for part in (firms, quantiles, wind):
            part(range(1, count + 1))
