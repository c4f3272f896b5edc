"""Fits to random halves of the weeks of 2019, scored on the other halves."""

import time
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.germany.case import write_case
from market.core.arrays import Array, Bools
from scenarios.case.saving import case_yaml
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.world import World
from simulation import load_case
from simulation.studies.backtest.real_prices import read_prices
from simulation.studies.backtest.scores import negative_hours, score
from simulation.studies.calibrate.plan import FitPlan
from simulation.studies.calibrate.recording import Recorded, recorded_run
from simulation.studies.calibrate.weeks import week_starts

SPLITS = 5
_SERIES = {"technologies.*.outage_share": None, "technologies.*.must_run_share": None}
_NO_STARTS = {"technologies.*.stay_on_weight": 0, "technologies.*.start_weight": 0}
WITHOUT: dict[str, tuple[dict[str, Any], list[str]]] = {
    "nothing": ({}, []),
    "the fitted neighbour": ({}, ["neighbours.*"]),
    "start costs in bids": (_NO_STARTS, ["*_weight"]),
    "weekly outages and must-run": (_SERIES, []),
    "markups": ({}, ["*.markup*"]),
    "fitted derating and must-run": ({}, ["*.derating*", "*.extra_must_run_share"]),
    "storage": ({"storage": []}, []),
    "support": ({"wind_farms.*.support": None, "renewables.*.support": None}, ["*.support.*"]),
}
"""The changes to the case that take each ingredient out, and the parameters that are then kept."""


class Germany:
    """It fits as `calibrate` does, but runs a case before its fit only once for all splits."""

    def __init__(self, markets: Path, folder: Path, rounds: int) -> None:
        self.rounds = rounds
        self.markets, self.folder, self.files = markets, folder, DataFiles()
        self.case = load_case(write_case(markets, folder / "2019"))
        self.world = World(self.case, files=self.files)
        self.real = read_prices(markets / "prices-germany-2019.csv").by_day(self.world)
        self._unfitted: dict[str, Recorded] = {}

    def fitted_days(self, split: int) -> Bools:
        starts = week_starts(self.world)
        weeks = np.random.default_rng(split).permutation(np.unique(starts))
        return np.isin(starts, weeks[: len(weeks) // 2])

    @cache  # noqa: B019
    def peer(self, name: str) -> Array:
        return read_prices(self.markets / "peers-germany-2019.csv", name).by_day(self.world)

    def unfitted(self, case: Case, assets: Sequence[str]) -> Recorded:
        """Cases that differ only in the assets that are fitted can start from the same run."""
        rest = [a.model_dump() for a in case.assets() if a.name not in assets]
        if (key := repr(rest)) not in self._unfitted:
            self._unfitted[key] = recorded_run(case, self.files, assets)
        return self._unfitted[key]

    def plan(self, case: Case, seen: Bools, keep: Sequence[str] = ()) -> FitPlan:
        real = np.where(seen[:, None], self.real, np.nan)
        return FitPlan(World(case, files=self.files), self.files, real, keep)

    def fit(self, split: int, changes: Mapping[str, Any]) -> tuple[Case, Recorded, Recorded]:
        """The fitted case, and its runs before and after."""
        case = self.case.changed(changes)
        plan = self.plan(case, self.fitted_days(split))

        def run(_: str, fitted: dict[str, Any]) -> Recorded:
            return recorded_run(case.changed(fitted), self.files, plan.assets)

        before = self.unfitted(case, plan.assets)
        values, after = plan.fit(before, run, self.rounds)
        return case.changed(plan.changes(values)), before, after

    def scored(self, split: int, model: str, prices: Any, findings: int = 0) -> dict[str, Any]:
        days = ~self.fitted_days(split)
        return _row(model, np.array(prices)[days], self.real[days], findings) | {"split": split}


def _row(model: str, prices: Array, real: Array, findings: int | None) -> dict[str, Any]:
    row = {"model": model} | score(prices, real) | negative_hours(prices, real)
    row |= {"audit_findings": findings}
    shown = {
        key: round(value, 3) if isinstance(value, float) else value for key, value in row.items()
    }
    print(shown, f"after {time.process_time():.0f} s of CPU time", flush=True)
    return row


def splits(germany: Germany) -> Any:
    """It leaves each fitted case in the folder."""
    rows = []
    for split in range(SPLITS):
        fitted, before, after = germany.fit(split, {})
        path = germany.folder / f"split-{split}.yaml"
        path.write_text(case_yaml(fitted, germany.folder), encoding="utf-8")
        for model, run in (("fitted", after), ("no fit", before)):
            rows.append(germany.scored(split, model, run["prices"], run["audit_failures"]))
        rows += [germany.scored(split, peer, germany.peer(peer)) for peer in ("amiris", "assume")]
    return pd.DataFrame(rows).drop(columns="split").groupby("model", sort=False).mean()


def other_year(germany: Germany) -> Any:
    """The numbers that `splits` fitted first, on the inputs of 2018."""
    fitted = load_case(germany.folder / "split-0.yaml").to_dict()
    case = load_case(write_case(germany.markets, germany.folder / "2018", 2018))
    own = case.to_dict()
    changes = {"neighbours": own["neighbours"] + fitted["neighbours"][1:]}
    for section in ("technologies", "wind_farms", "renewables"):
        listed = {item["name"]: item for item in fitted[section]}
        changes[section] = [
            listed[item["name"]] | {k: v for k, v in item.items() if k != "support"}
            for item in own[section]
        ]
    files, case = DataFiles(), case.changed(changes)
    real = read_prices(germany.markets / "prices-germany-2018.csv").by_day(World(case, files=files))
    run = recorded_run(case, files, [asset.name for asset in case.assets()])
    row = _row("2018", np.array(run["prices"]), real, run["audit_failures"])
    return pd.DataFrame([row]).set_index("model")


def no_exchanges(germany: Germany) -> Any:
    """The first split again, without the real hourly exchanges."""
    _, before, after = germany.fit(0, {"neighbours": []})
    runs = {"no exchanges, fitted": after, "no exchanges, no fit": before}
    rows = [germany.scored(0, k, run["prices"], run["audit_failures"]) for k, run in runs.items()]
    return pd.DataFrame(rows).drop(columns="split").set_index("model")


def ingredients(germany: Germany) -> Any:
    """Two splits of the case with weekly series, less each ingredient, by the quick market."""
    rows, path = [], write_case(germany.markets, germany.folder / "weekly", weekly=True)
    for name, (changes, keep) in WITHOUT.items():
        case = load_case(path, changes)
        for split in range(2):
            seen = germany.fitted_days(split)
            plan = germany.plan(case, seen, keep)
            run = germany.unfitted(case, plan.assets)
            fitted = case.changed(plan.changes(plan.improved(plan.guesses, run)))
            unseen = germany.plan(fitted, ~seen, keep)
            stated = unseen.table(unseen.guesses)["before"].to_numpy()
            prices = unseen.quick_prices(stated, run)
            rows.append(_row(f"without {name}", prices, germany.real[~seen].ravel(), None))
    return pd.DataFrame(rows).drop(columns="audit_findings").groupby("model", sort=False).mean()


PARTS = {
    "splits": splits,
    "2018": other_year,
    "exchanges": no_exchanges,
    "ingredients": ingredients,
}
