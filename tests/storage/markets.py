"""Markets in which stores have something to gain."""

import numpy as np

from tests.systems.small import load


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
