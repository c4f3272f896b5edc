"""The report of `sweep`."""

from collections.abc import Iterator
from math import comb
from typing import Any

import numpy as np
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import Panel, Plot, Trace, axis, line, names_axis, whiskers
from simulation.reporting.studies.learners import settled_finding, settling
from simulation.reporting.style import COLOURS, colours_of, counted, number, text, words
from simulation.results.study import Study
from simulation.studies.measures.intervals import Interval, interval
from simulation.studies.measures.names import HEADINGS, NAMES


def _fields(study: Study) -> list[str]:
    """The one with most values comes first, and runs along the axis."""
    varied = study.summary()["vary"]
    return sorted(varied, key=lambda path: -len(varied[path]))


def _label(row: Any, fields: list[str], short: bool = False) -> str:
    return ", ".join(f"{p.rpartition('.')[2] if short else p} = {row[p]}" for p in fields)


def _along(study: Study, rows: Any) -> tuple[Any, dict[str, Any], bool]:
    """The rows with a place `x` and a `curve` each, the axis, and whether it is one of numbers."""
    first, *others = _fields(study)
    title = axis(text(first, 40), zeroline=False)
    short = len({path.rpartition(".")[2] for path in others}) == len(others)
    rows = rows.assign(curve=[_label(row, others, short) for row in rows.to_dict("records")])
    if is_numeric_dtype(rows[first]) and not is_bool_dtype(rows[first]):
        return rows.assign(x=rows[first]).sort_values("x", kind="stable"), title, True
    names = list(dict.fromkeys(rows[first]))
    return rows.assign(x=rows[first].map(names.index)), names_axis(names, False) | title, False


def _curve(name: str, rows: Any, column: str, colour: str, joined: bool, shift: float) -> Trace:
    x = rows["x"].to_numpy(dtype=float) + (0 if joined else shift)
    trace = line(name, x, rows[column].to_numpy(dtype=float), colour)
    if f"{column}_ci_low" in rows:
        ends = rows[f"{column}_ci_low"], rows[f"{column}_ci_high"]
        trace["error_y"] = whiskers(rows[column], *ends, colour)
    return trace | {"mode": "lines+markers" if joined else "markers"}


def _paired(study: Study, column: str, variant: int, base: int, among: int) -> Interval:
    """The difference between two variants on the same seeds, as one of `among` comparisons."""
    runs = study.runs.set_index("seed")
    mine, other = (runs.loc[runs["variant"] == each, column] for each in (variant, base))
    return interval(mine.astype(float) - other.astype(float), among)


@chart("sweep", "Outcomes")
def sweep_outcomes(study: Study) -> Plot:
    caption = "Means over seeds. Money and energy are totals over a run."
    return _outcomes(study, study.rows[["variant", *_fields(study), *_measured(study)]], caption)


@chart("sweep", "Differences from the first variant")
def sweep_differences(study: Study) -> Plot | None:
    rows = study.rows[["variant", *_fields(study)]]
    if study.summary()["seeds"] < 2 or len(rows) < 2:
        return None
    for column in _measured(study):
        found = [_paired(study, column, each, 0, len(rows) - 1) for each in rows["variant"]]
        names = (column, f"{column}_ci_low", f"{column}_ci_high")
        rows = rows.assign(**dict(zip(names, np.array(found).T, strict=True)))
    caption = (
        f"Against {_label(rows.to_dict('records')[0], _fields(study))}, paired by seed. A panel's"
        " whiskers are 95 % intervals that hold together, by Bonferroni's rule."
    )
    return _outcomes(study, rows, caption)


def _measured(study: Study) -> list[str]:
    return [column for column in NAMES if column in study.rows]


def _outcomes(study: Study, table: Any, caption: str) -> Plot:
    (rows, x, joined), panels, flat = _along(study, table), [], []
    curves = list(dict.fromkeys(rows["curve"]))
    colours = colours_of(curves[: len(COLOURS)])
    for column in _measured(study):
        title, unit = NAMES[column]
        if column != "total_cost" and not rows[column].max() - rows[column].min() > 1e-6:
            flat.append(title)
            continue
        traces = [
            _curve(name, rows[rows["curve"] == name], column, colour, joined, shift)
            for (name, colour), shift in zip(colours.items(), _shifts(len(colours)), strict=True)
        ]
        panels.append(Panel(traces, x, words(unit), title))
    caption += f" The same in all variants: {'; '.join(flat)}." * bool(flat)
    if len(curves) > len(colours):
        caption += f" The first {len(colours)} of {len(curves)} curves are drawn."
    columns = 3 if len(panels) > 4 else 2
    return Plot(
        panels, caption, 190, columns if joined else 1 + (_room(x) < 340), least_width=_room(x)
    )


def _room(x: dict[str, Any]) -> int:
    """The width that keeps an axis's names level, in pixels."""
    names = x.get("ticktext", ())
    return 70 + len(names) * (14 + 8 * max(map(len, names), default=0))


def _shifts(count: int) -> Any:
    return 0.07 * (np.arange(count) - (count - 1) / 2)


@chart("sweep", "Profit by owner")
def sweep_profits(study: Study) -> Plot:
    rows, x, joined = _along(study, study.rows)
    means = study.profits.groupby(["variant", "owner"])["profit"].mean().unstack()
    moves = (means.max() - means.min()).sort_values(ascending=False, kind="stable")
    colours, panels = colours_of(moves[moves > 0.005].index[: len(COLOURS)]), []
    curves = list(dict.fromkeys(rows["curve"]))
    for curve in curves[:6] if colours else ():
        own = rows[rows["curve"] == curve]
        changes = means.reindex(own["variant"]) - means.iloc[0]
        traces = [
            _curve(owner, own.assign(y=changes[owner].to_numpy()), "y", colour, joined, shift)
            for (owner, colour), shift in zip(colours.items(), _shifts(len(colours)), strict=True)
        ]
        panels.append(Panel(traces, x, "Change in profit (money)", curve))
    first = study.rows.to_dict("records")[means.index[0]]
    caption = f"Means over seeds, less those at {_label(first, _fields(study))}."
    if len(colours) < len(moves):
        caption += f" Drawn: the {len(colours)} of {len(moves)} owners whose profit moves most."
    caption += f" The first 6 of {len(curves)} panels are drawn." * (len(curves) > 6)
    return Plot(panels, caption, 240, 1 + (_room(x) < 340), least_width=_room(x), same_scale="y")


def means(study: Study) -> ReportTable:
    headings = {path: path.replace(".", ".\u200b") for path in _fields(study)}
    return frame_table("Means over seeds", study.rows, headings | HEADINGS)


def findings(study: Study) -> Iterator[str]:
    s, fields, rows = study.summary(), _fields(study), study.rows
    yield f"{counted(len(rows), 'variant')} ran on {counted(s['seeds'], 'seed')}."
    yield from settled_finding(study)
    for key in ("total_cost", "mean_price", "overpayment"):
        if key not in rows or rows[key].isna().all():
            continue
        ordered = rows.dropna(subset=key).sort_values(key, kind="stable").to_dict("records")
        low, high, title = ordered[0], ordered[-1], NAMES[key][0]
        if high[key] - low[key] < 0.005:
            yield f"{title} was {number(low[key])} in every variant."
            continue
        gap = _paired(study, key, high["variant"], low["variant"], comb(len(ordered), 2))
        unsure = s["seeds"] > 1 and not gap.excludes_zero
        yield (
            f"{title} was lowest, {number(low[key])}, with {_label(low, fields)}, and highest,"
            f" {number(high[key])}, with {_label(high, fields)}."
        ) + " These seeds cannot tell the two apart." * unsure


SWEEP = Contents(
    "Sweep",
    findings,
    {
        "The system": (sweep_outcomes, sweep_differences, means),
        "Owners": (sweep_profits,),
        "Learning": (settling,),
    },
)
