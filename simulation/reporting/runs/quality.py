"""How far the results can be trusted: gaps, shortages, interventions and the audit."""

import numpy as np

from simulation.reporting.chart import ReportTable, chart, frame_table
from simulation.reporting.drawing import UNIFIED, Panel, Plot, axis, bars
from simulation.reporting.run_data import RunData, some
from simulation.reporting.runs.timeline import day_axis
from simulation.reporting.style import ALARM, INK, PALE, SLATE, counted, percent

_SHORTAGES = {
    "shed_mwh": ("Load shed", ALARM),
    "emergency_mwh": ("Emergency energy", PALE[0]),
    "dumped_mwh": ("Output dumped", INK),
}


@chart("run", "Proven gap of each day's clearing", half=True)
def gaps(run: RunData) -> Plot | None:
    gap = run["days"].sort_values("day")["gap"].to_numpy()
    if run.days < 2 or not (known := np.isfinite(gap)).any() or gap[known].max() < 1e-7:
        return None
    trace = bars("", np.arange(run.days), 100 * np.where(known, gap, np.nan), SLATE)
    asked = run.rule("gap")
    caption = "No schedule can have an objective lower by more than this."
    caption += f" The line is market.gap, {percent(asked)}." if asked else ""
    y, rules = axis("Gap (% of the objective)"), [("y", 100 * asked)] if asked else []
    return Plot([Panel([trace], day_axis(run), y, rules=rules)], caption, height=220)


@chart("run", "When reserve was not enough", half=True)
def shortages(run: RunData) -> Plot | None:
    days = run["days"]
    traces = [
        bars(name, days["day"], days[column], colour)
        for column, (name, colour) in _SHORTAGES.items()
        if some(days[column])
    ]
    if run.days < 2 or not traces:
        return None
    caption = "Emergency energy is what real time took beyond the reserve that it had bought."
    panel = Panel(traces, day_axis(run), "Energy (MWh a day)")
    return Plot([panel], caption, height=200, options=UNIFIED)


def checks(run: RunData) -> ReportTable:
    s, days = run.summary, run["days"]
    failures = counted(s["audit_failures"], "broken rule")
    rows = [
        ("Audit", f"FAILED: {failures}" if s["audit_failures"] else "Passed on every day"),
        ("Proven gap", f"Median {percent(s['median_gap'])}, worst {percent(days['gap'].max())}"),
    ]
    for column, name in (
        *((column, name) for column, (name, _) in _SHORTAGES.items()),
        ("shortfall_mwh", "Demand not covered day-ahead"),
    ):
        when = counted(int((days[column] > 1e-3).sum()), "day")
        rows.append(
            (name, f"{days[column].sum():,.1f} MWh on {when}" if some(days[column]) else "None")
        )
    if count := len(run["interventions"]):
        rows.append(("Offers lowered by mitigation", f"{count:,}"))
    return ReportTable("Checks", ("Check", "Result"), rows)


def audit(run: RunData) -> ReportTable:
    when = ("day", "hour") if run.axis.per_hour == 1 else ("day", "hour", "period")
    headings = {name: name.capitalize() for name in (*when, "check", "subject", "detail")}
    return frame_table("Broken rules", run["audit"], headings, "Hour -1 is the whole day.")
