"""Whether virtual traders close the mean gap between day-ahead and real-time prices.

    python -m benchmarks.virtual_traders [CLEARING ...]

The load is forecast 25 MW too low, and the wind's forecast has errors. Each figure is the
day-ahead price less the real-time price over days 20 to 59, for each of five seeds.
"""

import json
import sys

from threadpoolctl import threadpool_limits

from tests.contracts.test_virtual_traders import biased, late_gap

TRADERS = {
    "none": (),
    "three arbitrage": ("arbitrage",) * 3,
    "one best_response": ("best_response",),
}


def gaps(clearing: str, strategies: tuple[str, ...]) -> list[float]:
    case = biased(*strategies)
    case["market"]["clearing"] = clearing
    if clearing != "auction":
        case["generators"][0]["reserve_price"] = {"up": 3, "down": 3}
        case["generators"][0]["cost_curve"]["blocks"] = 20
    if clearing == "deterministic":
        case["market"]["reserve"] = {"mw": 15}
    if clearing == "stochastic":
        case["operator"]["scenarios"] = 4
    return [round(late_gap(case, seed), 2) for seed in range(5)]


def main() -> None:
    with threadpool_limits(1):
        for clearing in sys.argv[1:] or ("auction", "deterministic", "stochastic"):
            found = {name: gaps(clearing, strategies) for name, strategies in TRADERS.items()}
            print(json.dumps({clearing: found}), flush=True)


if __name__ == "__main__":
    main()
