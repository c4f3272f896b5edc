"""How often the test of settling errs, on made-up series whose truth is known.

Run it as `python -m benchmarks.settling [TRIALS]`.
"""

import sys
from collections import Counter
from collections.abc import Callable

import numpy as np

from market.core.arrays import Array
from simulation.results.settling.verdict import MARKET, Behaviour, judge

SHAPES: dict[str, Callable[[Array], Array]] = {
    "steady": lambda t: 0 * t,
    "a step of 30 % at a quarter of the run": lambda t: -0.3 * (t < 0.25),
    "a start of 50 % that fades by a third of the run": lambda t: -0.5 * np.exp(-t / 0.12),
    "a step of 30 % at 70 % of the run": lambda t: -0.3 * (t < 0.7),
    "a step of 30 % at 90 % of the run": lambda t: -0.3 * (t < 0.9),
    "a rise of 40 % over the whole run": lambda t: 0.4 * (t - 1),
    "a rise of 20 % over the whole run": lambda t: 0.2 * (t - 1),
}
"""What learning adds to each series, as a share of its size, by the share of the run gone."""


def lasting_noise(rng: np.random.Generator, days: int, lasting: float) -> Array:
    from scipy.signal import lfilter

    shocks = rng.normal(size=days + 50) * np.sqrt(1 - lasting**2)
    return np.asarray(lfilter([1], [1, -lasting], shocks)[50:])


def made_up(shape: str, days: int, seed: int, noise: float = 0.05) -> Behaviour:
    """A price and three margins, which the weather and a season move far more than the noise."""
    rng, learned = np.random.default_rng(seed), SHAPES[shape](np.arange(days) / days)
    season = np.sin(2 * np.pi * (np.arange(days) / 365 + rng.random()))
    tightness = lasting_noise(rng, days, 0.6) + 1.5 * season
    weather = 0.15 * tightness + 0.02 * tightness**2

    def series() -> Array:
        return 100 * (1 + learned + weather + noise * lasting_noise(rng, days, 0.3))

    return {
        "tightness_mw": {MARKET: tightness},
        "tightness_squared": {MARKET: tightness**2},
        "price": {MARKET: series()},
        "margin": {owner: series() for owner in "abc"},
    }


def main(trials: int) -> None:
    print("Series | Days | Noise | Settled | Moving | Too noisy | Median day")
    for shape in SHAPES:
        for days, noise in ((40, 0.05), (120, 0.05), (120, 0.15)):
            found = [
                judge(made_up(shape, days, seed, noise)) for seed in range(1000, 1000 + trials)
            ]
            counts = Counter(each.verdict for each in found)
            shares = (f"{counts[key] / trials:.1%}" for key in ("settled", "moving", "too noisy"))
            since = [each.since_day for each in found if each.since_day is not None]
            print(shape, days, noise, *shares, np.median(since) if since else "", sep=" | ")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
