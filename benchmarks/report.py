"""The size of a year's report and the time to write it: `python -m benchmarks.report [DAYS]`.

Each report is written by a new process, so its time includes the imports.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from simulation import load_case, simulate

MOST_MB = 15


def large_case() -> dict[str, Any]:
    """A made-up system of 73 buses, 150 assets and 100 owners that sell."""
    draw = np.random.default_rng(0)
    ends = [(n, (n + 1) % 73) for n in range(73)] + [(n, n + 5) for n in range(0, 66, 3)]
    shape = 1 + 0.25 * np.sin((np.arange(24) - 9) * np.pi / 12)
    units = [
        {"name": f"G{n}", "bus": n % 73, "blocks": [{"mw": 70, "price": draw.uniform(10, 90)}]}
        for n in range(85)
    ]
    return {
        "name": "large",
        "market": {"clearing": "auction", "network": "none"},
        "lines": [{"from": a, "to": b, "reactance": 0.1, "limit_mw": 250} for a, b in ends],
        "generators": units,
        "wind_farms": [
            {"name": f"W{n}", "bus": 5 * n, "capacity_mw": 150, "weather": {}} for n in range(15)
        ],
        "loads": [{"name": f"D{n}", "bus": n + 20, "mw": (80 * shape).tolist()} for n in range(50)],
        "agents": {f"G{n}": {"strategy": "roth_erev"} for n in range(20)},
    }


def main(days: int = 365) -> None:
    cases = [load_case(name, {"market.clearing": "auction"}) for name in ("demo", "rts24")]
    for case in (*cases, load_case(large_case())):
        with tempfile.TemporaryDirectory() as folder:
            simulate(case, days, out=folder)
            command = "from simulation.cli import main; main()"
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", command, "report", folder], check=True, capture_output=True
            )
            seconds = time.perf_counter() - started
            size_mb = Path(folder, "report.html").stat().st_size / 1e6
        print(f"{case.name}, {days} days: {size_mb:.1f} MB in {seconds:.1f} s", flush=True)
        if size_mb > MOST_MB:
            sys.exit(f"That is more than {MOST_MB} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
