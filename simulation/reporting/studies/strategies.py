"""The report of `compare`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import Panel, Plot, axis, dots, names_axis, rows_px, whiskers
from simulation.reporting.runs.earnings import by_source, source_bars
from simulation.reporting.studies.learners import settled_finding, settling
from simulation.reporting.style import BLUE, INK, SLATE, counted, faded, listed, number, text
from simulation.results.study import Study
from simulation.studies.measures.names import NAMES, daily_unit


def _interval_panel(rows: Any, unit: str, title: str = "") -> Panel:
    reach = whiskers(rows["difference"], rows["ci_low"], rows["ci_high"], SLATE)
    trace = dots("", rows["difference"], np.arange(len(rows)), BLUE, error_x=reach)
    fill = [BLUE if distinct else "white" for distinct in rows["distinct"]]
    trace["marker"] = {"color": fill, "size": 11, "line": {"color": BLUE, "width": 2}}
    x = axis(f"Difference ({unit})", rangemode="tozero", zerolinecolor=INK)
    return Panel([trace], x, list(rows["strategy"]), title)


def _reading(study: Study) -> str:
    first = f"Differences from {study.rows['strategy'][0]}, paired by seed."
    if study.summary()["seeds"] < 2:
        return f"{first} One seed gives no interval."
    return f"{first} Whiskers are 95 % intervals. A dot is filled if its interval leaves out zero."


@chart("compare", "Difference in profit", half=True)
def profit_difference(study: Study) -> Plot | None:
    rows = study.rows[1:]
    if not rows["difference"].notna().any():
        return None
    return Plot([_interval_panel(rows, "money a day")], _reading(study), rows_px(len(rows) + 2))


@chart("compare", "Profit on each seed", half=True)
def seed_profits(study: Study) -> Plot:
    runs, rows = study.runs, study.rows
    each = runs["profit"], runs["variant"]
    traces = [
        dots("A seed", *each, faded(BLUE, 0.5), hovertext=[f"Seed {s}" for s in runs["seed"]]),
        dots("Mean", rows["mean_profit"], rows["variant"], INK, 9, "diamond"),
    ]
    panel = Panel(traces, "Profit (money a day)", list(rows["strategy"]))
    caption = "Each seed's weather is the same for all strategies."
    return Plot([panel], caption)


@chart("compare", "Profit by source")
def profit_sources(study: Study) -> Plot | None:
    if study.sources.empty or (sums := by_source(study.sources, "variant", "source")).empty:
        return None
    sums = sums.reindex(study.rows["variant"], fill_value=0.0)
    panel = Panel(source_bars(sums, "Profit"), "Mean (money a day)", list(study.rows["strategy"]))
    caption = "Income is to the right of zero, and costs to the left."
    return Plot([panel], caption, options={"hovermode": "y unified"})


@chart("compare", "Differences in everything else")
def differences(study: Study) -> Plot:
    panels, same = [], []
    for measure, (title, _) in NAMES.items():
        rows = study.differences[study.differences["measure"] == measure]
        if (rows[["difference", "ci_low"]].astype(float).abs() > 1e-6).any(axis=None):
            panels.append(_interval_panel(rows, daily_unit(measure), title))
        elif rows["difference"].notna().any():
            same.append(title)
    caption = _reading(study) + f" No difference: {'; '.join(same)}." * bool(same)
    return Plot(panels, caption, columns=3)


@chart("compare", "Payoff table")
def payoffs(study: Study) -> Plot | None:
    if "payoffs" not in study.tables:
        return None
    table, s = study.payoffs, study.summary()
    own, other = (list(dict.fromkeys(table[key])) for key in ("strategy", "rival_strategy"))
    y, x = table["strategy"].map(own.index), table["rival_strategy"].map(other.index)
    shade = np.full((len(own), len(other)), np.nan)
    shade[y, x] = table["profit"]
    cells = {"type": "heatmap", "z": shade.tolist(), "xgap": 3, "ygap": 3, "hoverinfo": "skip"}
    cells |= {"colorscale": [[0, "#f2f7fb"], [1, "#8ec2e6"]], "showscale": False}
    labels = [
        f"<b>{number(row.profit)}</b>{' ★' * row.equilibrium}<br>{number(row.rival_profit)}"
        for row in table.itertuples()
    ]
    numbers = dots("", x, y, INK, mode="text", text=labels, hoverinfo="skip")
    across = names_axis(other, down=False) | axis(f"Strategy of {text(s['rival'])}")
    down = names_axis(own) | axis(f"Strategy of {text(s['agent'])}")
    caption = (
        f"Mean profits in money a day: {s['agent']} in bold, which also sets the shade, and"
        f" {s['rival']} below. A star marks a pair from which neither gains by switching alone."
    )
    panel = Panel([cells, numbers], across, down)
    return Plot([panel], caption, 40 + 62 * len(own), least_width=220 + 135 * len(other))


def means(study: Study) -> ReportTable:
    headings = {"strategy": "Strategy", "mean_profit": "Profit", "difference": "Difference"}
    headings |= {"ci_low": "Interval from", "ci_high": "to", "cvar": "CVaR"}
    headings |= {"flexibility_mwh": "Flexibility (MWh)", "system_cost": "System cost"}
    return frame_table("Means", study.rows, headings | {"seeds": "Seeds"}, "Money is for a day.")


def findings(study: Study) -> Iterator[str]:
    s, rows = study.summary(), study.rows
    best = rows.loc[rows["mean_profit"].fillna(-np.inf).idxmax()]
    yield (
        f"Over {counted(s['seeds'], 'seed')} of {counted(s['days'] - s['warm_up'], 'day')},"
        f" the highest mean profit of {s['agent']} was {number(best['mean_profit'])} a day, with"
        f" {best['strategy']}."
    )
    yield from settled_finding(study)
    # A verdict may start with a strategy's name, whose case must stay.
    yield from (f"{'The' + v[3:] if v.startswith('the ') else v}." for v in s["verdicts"])
    if stable := s.get("equilibria"):
        pairs = listed([f"{e['strategy']} against {e['rival_strategy']}" for e in stable])
        sure = "" if all(e["certain"] for e in stable) else " The seeds leave that uncertain."
        yield f"Neither {s['agent']} nor {s['rival']} gains by switching alone from {pairs}.{sure}"
    elif "equilibria" in s:
        yield f"No pair of these strategies is an equilibrium with {s['rival']}."


COMPARE = Contents(
    "Strategies compared",
    findings,
    {
        "Profit": (profit_difference, seed_profits, profit_sources, means),
        "Other effects": (differences,),
        "Against a rival": (payoffs,),
        "Learning": (settling,),
    },
)
