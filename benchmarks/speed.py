"""Meltemi beside the literal model and its peers, in CPU time on one core.

    python -m benchmarks.speed [NAME ...] [--peer pypsa=PYTHON ...]

Each side runs in a process of its own. A peer needs the Python of an environment that has it:
pypsa, gridx-egret, gridx-prescient or assume-framework, each with highspy. The literal model
takes about an hour over its five cases.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from tests.shared import CASES, ROOT, SHARED

LITERAL = ("rts24", "island", "rts24-congested", "island-dr", "six-bus")
PEERS = {
    "deterministic": "pypsa",
    "pglib-uc": "egret",
    "rts-gmlc": "prescient",
    "auction": "assume",
}
REPEATS = 3
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def last_json(*command: Any, folder: Path = ROOT) -> tuple[dict[str, Any], float]:
    """What a process printed last, and the CPU seconds that it took in all."""
    before = os.times()
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=os.environ | ONE_THREAD, capture_output=True
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr.decode()[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1]), sum(os.times()[2:4]) - sum(before[2:4])


def ours(name: str) -> dict[str, Any]:
    """The median run, of three unless one takes over half a minute."""
    runs = [last_json(sys.executable, "-m", "benchmarks.work", name)]
    while len(runs) < REPEATS and runs[0][1] < 30:
        runs.append(last_json(sys.executable, "-m", "benchmarks.work", name))
    middle = statistics.median_low(result["seconds"] for result, _ in runs)
    return next(result for result, _ in runs if result["seconds"] == middle)


@cache
def literal(name: str) -> dict[str, Any]:
    script = ROOT / "tests" / "reference" / "plain_clearing.py"
    result, cpu_s = last_json(sys.executable, script, CASES / f"{name}.yaml")
    # Its own clock leaves out imports but is wall time, so the smaller of the two is the fair one.
    seconds = min(cpu_s, result["build_s"] + result["solve_s"])
    gap = 1 - result["bound"] / result["objective"]
    return {"seconds": seconds, "objective": result["objective"], "gap": gap}


def peer(name: str, python: str, folder: Path) -> dict[str, Any]:
    def driven(script: str, *arguments: Any) -> dict[str, Any]:
        path = ROOT / "benchmarks" / "peers" / script
        return last_json(python, path, *arguments, folder=folder)[0]

    if name == "pypsa":
        result = driven("pypsa_rolling.py", CASES / "rts24.yaml", "--blocks", "rows")
        seconds = result["per_day"]["build"][1] + result["per_day"]["solve"][1]
    elif name == "egret":
        from benchmarks.work import pglib_uc_file

        result = driven("egret_uc.py", pglib_uc_file())
        seconds = result["build"][1] + result["solve"][1]
    elif name == "prescient":
        result = driven("prescient_rts.py", SHARED / "data" / "rts-gmlc" / "RTS_Data", folder)
        seconds = result["per_day"][1]
    else:
        result = driven("assume_year.py", CASES / "rts24.yaml")
        seconds = result["per_day"][1]
    return {"seconds": seconds, "peak_mb": result["peak_mb"]}


def other_side(name: str, pythons: dict[str, str]) -> dict[str, Any] | None:
    if name not in PEERS:
        return literal("rts24" if name == "real-year" else name)
    if PEERS[name] not in pythons:
        print(f"{name}: no --peer {PEERS[name]}=PYTHON, so only Meltemi runs", file=sys.stderr)
        return None
    with tempfile.TemporaryDirectory() as folder:
        return peer(PEERS[name], pythons[PEERS[name]], Path(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*LITERAL, "real-year", *PEERS])
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=PYTHON")
    arguments = parser.parse_args()
    pythons = dict(pair.split("=", 1) for pair in arguments.peer)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in arguments.names:
        mine, other = ours(name), other_side(name, pythons)
        ratio = None if other is None else other["seconds"] / mine["seconds"]
        print(
            json.dumps({"work": name, "ratio": ratio, "meltemi": mine, "other": other}), flush=True
        )


if __name__ == "__main__":
    main()
