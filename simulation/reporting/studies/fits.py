"""The report of `calibrate`."""

from collections.abc import Iterator

import numpy as np

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import Panel, Plot, bars, dots, names_axis
from simulation.reporting.style import BLUE, GREY, ORANGE, counted, number
from simulation.results.study import Study


@chart("calibrate", "Errors by week")
def weekly_errors(study: Study) -> Plot:
    weeks, x = study.weeks, np.arange(len(study.weeks))
    traces = [dots("Before the fit", x, weeks["mae_before"], GREY, 6)]
    for name, left_out, colour in (("Fitted", False, BLUE), ("Left out", True, ORANGE)):
        if (own := (weeks["left_out"] == left_out).to_numpy()).any():
            traces.append(bars(name, x[own], weeks["mae_after"][own], colour))
    ticks, every = names_axis(weeks["week"].tolist(), down=False), -(-len(weeks) // 6)
    ticks |= {key: ticks[key][::every] for key in ("tickvals", "ticktext")}
    panel = Panel(traces, ticks, "Mean absolute error (money/MWh)")
    return Plot([panel], "A fit that is much worse in the weeks left out has learned noise.")


def error_table(study: Study) -> ReportTable:
    headings = {"weeks": "Weeks", "case": "Case", "hours": "Hours", "mae": "MAE", "rmse": "RMSE"}
    headings |= {"correlation": "Correlation", "bias": "Bias", "negative_real": "Negative hours"}
    headings |= {"negative_matched": "Matched", "negative_false": "False"}
    return frame_table("Errors through the whole daily loop", study.errors, headings)


def parameter_table(study: Study) -> ReportTable:
    headings = {key: key.title() for key in study.parameters}
    caption = "Other values may fit about as well, so these are no measurements."
    return frame_table("Parameters", study.parameters, headings, caption)


def findings(study: Study) -> Iterator[str]:
    yield f"{counted(len(study.parameters), 'parameter')} were fitted."
    for weeks, rows in study.errors.groupby("weeks"):
        before, after = rows["mae"]
        yield (
            f"In the weeks that were {weeks}, the mean absolute error went from {number(before)}"
            f" to {number(after)}."
        )
    if failures := study.summary()["audit_failures"]:
        yield f"The audit FAILED, with {counted(failures, 'finding')}."


CALIBRATE = Contents(
    "Fitted to a real market",
    findings,
    {"Errors": (error_table, weekly_errors), "Parameters": (parameter_table,)},
)
