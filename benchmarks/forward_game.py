"""Allaz and Vila's result through `tournament`: `python -m benchmarks.forward_game`."""

import numpy as np

from tests.tournament.forward_game import FORWARD_MW, PRICE, hourly_profits, play

FORWARDS_MW = [0, 10, 20, 30]


def main() -> None:
    study = play(FORWARDS_MW, seeds=4, days=50, workers=1)
    theory = hourly_profits(FORWARDS_MW)
    found = study.payoffs.query("owner == 'A'")["profit"].to_numpy().reshape(theory.shape) / 24
    print(f"A's profit in an hour, by its own and B's forward sale of {FORWARDS_MW} MW:")
    print(found.round(), "The closed form:", theory.round(), sep="\n")
    print(f"The largest error is {np.abs(found / theory - 1).max():.1%}.")
    print(study.profiles[["mean_price", "mean_price_ci_low", "mean_price_ci_high", "equilibrium"]])
    print(f"In theory each sells {FORWARD_MW:g} MW forward, and the price is {PRICE:g}.")
    print(*study.summary()["verdicts"], *study.notes, sep="\n")


if __name__ == "__main__":
    main()
