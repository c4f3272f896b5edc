"""Markets in which stores have something to gain."""

import numpy as np

from simulation import MarketModel
from tests.systems.small import load, profit, run, scheduled, unit

BEST = {"strategy": "best_response"}


def ladder(steps=100, step_mw=10, slope=0.1, name="G"):
    """A supply curve that is as good as linear: `slope` for each MW."""
    blocks = [{"mw": step_mw, "price": slope * step_mw * (k + 0.5)} for k in range(steps)]
    return {"name": name, "blocks": blocks}


def days_of_load(folder, mw):
    """A load that differs from day to day, from hourly values."""
    path = folder / "load.csv"
    hours = np.datetime64("2030-01-07T00:00") + np.arange(len(mw)).astype("timedelta64[h]")
    path.write_text("time,mw\n" + "".join(f"{t},{v}\n" for t, v in zip(hours, mw, strict=True)))
    return load({"file": str(path), "column": "mw"})


def random_store(rng, name):
    power_mw = rng.uniform(10, 120)
    return {
        "name": name,
        "power_mw": power_mw,
        "charge_mw": power_mw * rng.uniform(0.6, 1.3),
        "energy_mwh": (energy_mwh := power_mw * rng.uniform(1, 20)),
        "min_mwh": energy_mwh * rng.choice([0, 0.1]),
        "charge_efficiency": rng.choice([1, rng.uniform(0.8, 1)]),
        "discharge_efficiency": rng.choice([1, rng.uniform(0.8, 1)]),
        "standing_loss": rng.choice([0, 0, 0.01]),
        "price": rng.choice([0, 2]),
    }


def windy_market(seed, clearing, store_mw):
    """Nine units, wind and one store. The units have commitment and reserve outside an auction."""
    rng, more = np.random.default_rng(seed), {}
    if clearing != "auction":
        more = {"min_mw": 30, "start_cost": 300, "reserve_price": {"up": 2, "down": 2}}
    sizes_mw, prices = rng.uniform(80, 160, 9), np.sort(rng.uniform(10, 110, 9))
    store = {"name": "S", "power_mw": store_mw, "energy_mwh": 5 * store_mw}
    return {
        "seed": seed,
        "market": {"clearing": clearing},
        "operator": {"scenarios": 3},
        "generators": [unit(f"G{k}", sizes_mw[k], prices[k], **more) for k in range(9)],
        "wind_farms": [{"name": "W", "capacity_mw": 350, "weather": {}}],
        "loads": [load(list(600 + 220 * np.sin((np.arange(24) - 9) * np.pi / 12)))],
        "storage": [store | {"charge_efficiency": 0.85}],
    }


def earnings(case, days):
    """The profit of the store S, with the change in its energy at the run's mean price."""
    results = list(MarketModel(case).results(days))
    assert not any(result.findings for result in results)
    first, last = (
        results[0].market_day.truths["S"],
        results[-1].market_day.operation.deliveries["S"],
    )
    price = np.mean([result.prices.energy[0] for result in results])
    carried = (last.stored_mwh[-1] - first.stored_mwh) * price
    return sum(profit(result, "S") for result in results) + carried


def two_curves(count, **store):
    """Prices are 20 and 80 without storage, and move by 0.1 for each MW."""
    stores = [{"name": f"S{k}", "power_mw": 400, "energy_mwh": 2000} | store for k in range(count)]
    agents = {each.get("owner", each["name"]): BEST for each in stores}
    case = {"generators": [ladder(200, 5)], "loads": [load([200, 800])], "storage": stores}
    return case | {"agents": agents}


def shifted_mw(case, days, **market):
    settled = run(case, days, **market)[-3:]
    mw = np.mean([sum(scheduled(d, s["name"]) for s in case["storage"]) for d in settled], axis=0)
    trough_mw, peak_mw = mw.reshape(2, -1).mean(axis=1)
    return (peak_mw - trough_mw) / 2
