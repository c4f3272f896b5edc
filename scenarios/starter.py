"""A small commented case with its CSV files, for users to edit."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from market.core.errors import InputError
from market.core.time_axis import HOURS_A_DAY
from scenarios.case.loading import BUILT_IN
from scenarios.reference import schema_text
from scenarios.uncertainty import Weather, synthetic_wind

_TEMPLATES = ("case.yaml", "units.csv", "lines.csv")
_FIRST_HOUR, _DAYS = datetime(2024, 1, 1), 42


def write_starter(folder: Path) -> list[Path]:
    """The files written, the case first. Nothing is overwritten, and a failure leaves none."""
    texts = {name: (BUILT_IN / "starter" / name).read_text("utf-8") for name in _TEMPLATES}
    texts |= {"series.csv": _series(), "case.schema.json": schema_text()}
    written: list[Path] = []
    try:
        if taken := [name for name in texts if (folder / name).exists()]:
            raise InputError(f"{folder}: already has {', '.join(taken)}; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"{folder}: cannot be written to: {error.strerror}") from None
    return written


def _series() -> str:
    forecast_mw, actual_mw = synthetic_wind({"ridge": (150.0, Weather())}, 1, 0, _DAYS)["ridge"]
    hours = np.arange(_DAYS * HOURS_A_DAY)
    angle, weekend = 2 * np.pi * hours / HOURS_A_DAY, hours // HOURS_A_DAY % 7 >= 5
    load_mw = (210 - 45 * np.cos(angle - 0.7) - 20 * np.cos(2 * angle - 1.2)) * (1 - 0.12 * weekend)
    rows = [
        f"{_FIRST_HOUR + timedelta(hours=t):%Y-%m-%d %H:%M},"
        f"{load_mw[t]:.1f},{forecast_mw[t]:.1f},{actual_mw[t]:.1f}"
        for t in hours.tolist()
    ]
    return "\n".join(["time,load,wind_forecast,wind_actual", *rows, ""])
