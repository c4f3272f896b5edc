"""Run many generated markets: `python -m benchmarks.fuzz [COUNT] [FIRST_SEED]`.

Each must pass the audit. One in five is also shuffled, stopped and resumed, and must give the same
tables. Every second one has strategies.
"""

import sys
import tempfile
from typing import Any

import numpy as np

from simulation import simulate
from tests.runs import markets


def drawn(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    weather, design = (str(rng.choice(list(of))) for of in (markets.WEATHERS, markets.DESIGNS))
    case: dict[str, Any] = markets.market(seed, weather, design)
    keys = markets.strategies()
    for key in rng.choice(keys, 3).tolist() if keys and seed % 2 else ():
        case = markets.with_strategy(case, key)
    return case


def check(seed: int) -> None:
    case = drawn(seed)
    run = simulate(case)
    markets.assert_sound(run)
    if seed % 5 == 0:
        with tempfile.TemporaryDirectory() as folder:
            simulate(case, days=1, out=folder)
            again = simulate(markets.shuffled(case, seed), case["days"], out=folder, resume=True)
            markets.assert_same_tables(run, again)


def main(count: int = 300, first: int = 0) -> int:
    failed = 0
    for seed in range(first, first + count):
        try:
            check(seed)
        except Exception as error:
            failed += 1
            case = drawn(seed)
            design = [case["market"].get(key) for key in ("clearing", "commitment")]
            print(seed, case["name"], *filter(None, design), repr(error)[:400], flush=True)
    print(f"{count - failed} of {count} markets passed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
