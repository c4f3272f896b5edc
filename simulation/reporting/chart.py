"""A chart: one function that serves the report, and gives a Plotly figure when it is called."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from market.core.errors import InputError
from simulation.reporting.drawing import ByDay, Plot
from simulation.reporting.run_data import RunData
from simulation.reporting.sources import kind_of, opened


@dataclass(frozen=True)
class ReportTable:
    """A table in a report. Cells are text, numbers or None."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""

    @cached_property
    def numeric(self) -> set[int]:
        """The columns that hold numbers."""
        return {n for row in self.rows for n, cell in enumerate(row) if isinstance(cell, Real)}


class Chart:
    """Call it with a run, a study or a folder. Charts of one day also take `day`."""

    def __init__(self, draw: Callable[[Any], Plot | None], kind: str, title: str, half: bool):
        self.draw, self.kind, self.title, self.half = draw, kind, title, half
        self.name, self.__doc__ = draw.__name__, f"{title}, as a Plotly figure."

    def __call__(self, source: Any, day: int | None = None) -> Any:
        data = opened(source)
        if (kind := kind_of(data)) != self.kind:
            raise InputError(f"{self.name} draws the results of {self.kind}, not of {kind}")
        if (figure := self.figure(data, day)) is None:
            raise InputError(f"{self.name}: these results hold nothing for this figure")
        return figure

    def __repr__(self) -> str:
        return f"<Chart {self.name}: {self.title}>"

    def plot(self, data: Any) -> Plot | None:
        """None if there is nothing to show."""
        empty = data.days == 0 if isinstance(data, RunData) else getattr(data, "tables", 1) == {}
        plot = None if empty else self.draw(data)
        return plot if plot and any(panel.traces for panel in plot.panels) else None

    def figure(self, data: Any, day: int | None) -> Any:
        import plotly.graph_objects as go

        if (plot := self.plot(data)) is None:
            return None
        title, traces, layout = self.title, plot.data(), plot.layout()
        if any(isinstance(trace.get("y"), ByDay) for trace in traces):
            day = data.checked_day(day)
            title += f", day {day}"
            traces = [
                t | {"y": t["y"].values[day]} if isinstance(t["y"], ByDay) else t for t in traces
            ]
        place = {"x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 10}}
        layout["margin"] |= {"t": 44}
        layout["height"] += 30
        own = {"title": {"text": title, **place}, "meta": {"caption": plot.caption}}
        return go.Figure(traces, layout | own | {"template": "none"})


def chart(
    kind: str, title: str, half: bool = False
) -> Callable[[Callable[[Any], Plot | None]], Chart]:
    """`half` lets two charts stand side by side in a wide window."""
    return lambda draw: Chart(draw, kind, title, half)


@dataclass(frozen=True)
class Contents:
    """One kind of report."""

    title: str
    findings: Callable[[Any], Any]
    """Gives plain sentences."""
    sections: Mapping[str, Sequence[Chart | Callable[[Any], ReportTable | None]]]
    """The charts and tables under each title."""
    headline: Callable[[Any], Sequence[tuple[str, str, str]]] = lambda _: ()
    """Gives a few figures, each with its label before it and its unit after."""

    def charts(self) -> list[Chart]:
        items = (item for section in self.sections.values() for item in section)
        return [item for item in items if isinstance(item, Chart)]


def frame_table(title: str, frame: Any, headings: dict[str, str], caption: str = "") -> ReportTable:
    """The columns that `headings` names, leaving out those that are empty."""
    kept = [key for key in headings if key in frame and frame[key].notna().any()]
    cells = frame[kept].astype(object).where(frame[kept].notna(), None)
    return ReportTable(title, [headings[key] for key in kept], cells.to_numpy().tolist(), caption)
