"""Stores against known answers, and the time that they take: python -m benchmarks.storage."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from market.clearing.storage import with_stores_scheduled
from simulation import MarketModel
from tests.storage.markets import BEST, earnings, shifted_mw, two_curves, windy_market
from tests.systems.small import unit

SEEDS = range(11, 16)


def cournot() -> None:
    print("MW shifted on days 10 to 12 by equal stores; price-takers shift 300")
    for count in (1, 2, 3, 5, 10):
        mw = shifted_mw(two_curves(count), 12, clearing="auction")
        print(f"{count} stores: {mw:.0f}, answer {300 * count / (count + 1):.0f}")


def against_truthful_offers() -> None:
    print("Profit of best_response over truthful offers in per cent: mean (least to most)")
    for clearing, days in (("auction", 30), ("deterministic", 15), ("stochastic", 15)):
        for mw in (1, 30, 200):
            cases = [windy_market(seed, clearing, mw) for seed in SEEDS]
            ratios = [
                earnings(c | {"agents": {"S": BEST}}, days) / earnings(c, days) for c in cases
            ]
            gains = 100 * (np.array(ratios) - 1)
            spread = f"{gains.mean():.1f} ({gains.min():.1f} to {gains.max():.1f})"
            print(f"{clearing}, {days} days, {mw} MW: {spread}", flush=True)


def national_cost() -> None:
    rng = np.random.default_rng(0)
    sizes = zip(rng.uniform(30, 500, 25), rng.uniform(4, 12, 25), strict=True)
    case = windy_market(0, "auction", 1)
    case["generators"] = [unit(f"G{k}", 250, 10 + 0.2 * k) for k in range(300)]
    case["loads"][0]["mw"] = [80 * mw for mw in case["loads"][0]["mw"]]
    case["wind_farms"][0]["capacity_mw"] = 40_000
    case["storage"] = [
        {"name": f"S{k}", "power_mw": mw, "energy_mwh": mw * hours}
        | {"charge_efficiency": rng.uniform(0.7, 0.85)}
        for k, (mw, hours) in enumerate(sizes)
    ]
    model, seconds = MarketModel(case), []
    for _ in range(30):
        published = model.forecast()
        offers = list(published.truths.values())
        curves = [offer.curve(published.scenarios, model.rules) for offer in offers]
        start = time.process_time()
        with_stores_scheduled(offers, curves, published.scenarios, model.rules)
        middle = time.process_time()
        model.step()
        seconds.append((middle - start, time.process_time() - middle))
    stores_ms, day_ms = 1000 * np.median(seconds, axis=0)
    print(f"25 stores among 300 units: {stores_ms:.1f} of a day's {day_ms:.0f} CPU ms")


if __name__ == "__main__":
    with threadpool_limits(1):
        national_cost()
        cournot()
        against_truthful_offers()
