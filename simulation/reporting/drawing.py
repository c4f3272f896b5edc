"""Plots as Plotly's plain data. Building them needs no Plotly, whose objects are slow to make."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

import numpy as np

from simulation.reporting.style import FONT, GREY, INK, MIST, SLATE, faded, text

Trace = dict[str, Any]
UNIFIED = {"hovermode": "x unified"}
JOINED = {"mode": "lines+markers"}
_AXIS = {
    "automargin": True,
    "gridcolor": MIST,
    "zerolinecolor": GREY,
    "linecolor": GREY,
    "tickfont": {"color": SLATE, "size": 11},
    "separatethousands": True,
    "hoverformat": ",.5~r",
}
_TITLE_PX, _AXIS_PX, _USUAL_PX = 24, 58, 270


@dataclass(frozen=True)
class ByDay:
    """Values by day and period, of which a chart shows the chosen day's."""

    values: Any


@dataclass
class Panel:
    """One pair of axes. Each is a title or Plotly's settings; `y` may be the names of rows."""

    traces: list[Trace]
    x: str | dict[str, Any]
    y: str | dict[str, Any] | list[Any]
    title: str = ""
    rules: Sequence[tuple[str, float]] = ()
    """Dashed lines across it, each at a value of `x` or `y`."""


@dataclass
class Plot:
    """Panels in a grid, which a narrow window shows one under another."""

    panels: list[Panel]
    caption: str = ""
    height: int = 0
    """Of one panel, in pixels, if not the usual. A panel of rows grows to hold them."""
    columns: int = 1
    options: dict[str, Any] = field(default_factory=dict)
    least_width: int = 0
    """In a window narrower than this, in pixels, the plot scrolls."""
    same_scale: str = ""
    """The axis, `x` or `y`, whose range all panels share."""

    def data(self) -> list[Trace]:
        """A name has one entry in the legend, whichever panels it is in."""
        traces, named = [], set()
        for place, panel in enumerate(self.panels):
            for trace in panel.traces:
                name, suffix = trace.get("name"), _suffix(place)
                shown = bool(name) and name not in named and trace.get("showlegend", True)
                named |= {name} if shown else set()
                own = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": shown}
                traces.append({"name": "", "legendgroup": name or ""} | trace | own)
        return traces

    def layout(self, narrow: bool = False) -> dict[str, Any]:
        columns = 1 if narrow else min(self.columns, len(self.panels))
        rows = ceil(len(self.panels) / columns)
        title_px = _TITLE_PX * any(panel.title for panel in self.panels)
        names = self.panels[0].y if isinstance(self.panels[0].y, list) else []
        height = max(self.height, rows_px(len(names))) if names else self.height or _USUAL_PX
        row_px, shared_names = title_px + height + _AXIS_PX, bool(names and self.columns > 1)
        whole_px, gap = rows * row_px - _AXIS_PX, 0.05 if shared_names else 0.085
        layout: dict[str, Any] = {"annotations": [], "shapes": []}
        for place, panel in enumerate(self.panels):
            (row, column), suffix = divmod(place, columns), _suffix(place)
            left, top = column * (1 + gap) / columns, 1 - (row * row_px + title_px) / whole_px
            across = [left, min(1, left + (1 + gap) / columns - gap)]
            up = [max(0, top - height / whole_px), top]
            layout[f"xaxis{suffix}"] = _settings(panel.x, anchor=f"y{suffix}", domain=across)
            layout[f"yaxis{suffix}"] = _settings(panel.y, anchor=f"x{suffix}", domain=up)
            if shared_names and column:  # panels side by side have the same rows
                layout[f"yaxis{suffix}"]["showticklabels"] = False
            if self.same_scale and place:
                layout[f"{self.same_scale}axis{suffix}"]["matches"] = self.same_scale
            layout["annotations"] += [_heading(panel.title, left, top)] * bool(panel.title)
            layout["shapes"] += [_rule(*rule, suffix) for rule in panel.rules]
        return layout | _look(whole_px + _AXIS_PX) | self.options


def _settings(given: str | dict[str, Any] | list[Any], **place: Any) -> dict[str, Any]:
    own = axis(given) if isinstance(given, str) else given
    return _AXIS | place | (names_axis(own) if isinstance(own, list) else own)


def _suffix(place: int) -> str:
    return str(place + 1) if place else ""


def _look(height: int) -> dict[str, Any]:
    return {
        "height": height,
        "font": {"family": FONT, "size": 12, "color": INK},
        "margin": {"l": 8, "r": 12, "t": 14, "b": 44},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {"traceorder": "normal"},
        "showlegend": True,
        "barmode": "relative",
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }


def _heading(title: str, x: float, y: float) -> dict[str, Any]:
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "left"}
    return place | {"yanchor": "bottom", "text": f"<b>{text(title, 46)}</b>", "showarrow": False}


def _rule(along: str, value: float, suffix: str) -> dict[str, Any]:
    other = "y" if along == "x" else "x"
    ends = {f"{along}0": value, f"{along}1": value, f"{other}0": 0, f"{other}1": 1}
    refs = {f"{along}ref": f"{along}{suffix}", f"{other}ref": f"{other}{suffix} domain"}
    return {"type": "line", "line": {"color": SLATE, "width": 1, "dash": "dash"}, **ends, **refs}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title, "font": {"size": 12, "color": SLATE}, "standoff": 8}, **more}


def count_axis(title: str, count: int) -> dict[str, Any]:
    """For days or hours, whose ticks are whole."""
    return axis(title, showgrid=False, zeroline=False, **({"dtick": 1} if count < 9 else {}))


def names_axis(names: Sequence[Any], down: bool = True) -> dict[str, Any]:
    """Names stand at 0, 1, 2..., so that none is taken for a number, a date or its twin."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [text(name, 26) for name in names]}
    ends = [-0.6, len(names) - 0.4]
    look = {"showgrid": False, "zeroline": False, "tickfont": {"color": INK, "size": 12}}
    return ticks | look | {"range": ends[::-1] if down else ends, "ticklabelstandoff": 6}


def rows_px(count: int) -> int:
    """The height of a panel with a row for each of `count` names."""
    return max(80, 20 + 24 * count)


def _points(name: str, x: Any, y: Any) -> Trace:
    x, y = (each.to_numpy() if hasattr(each, "to_numpy") else each for each in (x, y))
    return {"name": text(name), "x": x, "y": y}


def line(
    name: str, x: Any, y: Any, colour: str, width: float = 2, dash: str = "solid", **more: Any
) -> Trace:
    look = {"color": colour, "width": width, "dash": dash, "shape": more.pop("shape", "linear")}
    mode = "lines" if len(x) > 1 else "markers"
    own = {"type": "scatter", "mode": mode, "line": look, "marker": {"color": colour, "size": 7}}
    return own | _points(name, x, y) | more


def dots(
    name: str, x: Any, y: Any, colour: Any, size: Any = 9, symbol: str = "circle", **more: Any
) -> Trace:
    own = {"mode": "markers", "marker": {"color": colour, "size": size, "symbol": symbol}}
    return own | {"type": "scatter"} | _points(name, x, y) | more


def bars(name: str, x: Any, y: Any, colour: Any, **more: Any) -> Trace:
    marker = {"color": colour, "line": {"width": 0}}
    return {"type": "bar", "marker": marker} | _points(name, x, y) | more


def row_bars(name: str, values: Any, colour: Any, **more: Any) -> Trace:
    """A bar for each name of a `names_axis`."""
    places = np.arange(len(values))
    return bars(name, np.asarray(values, dtype=float), places, colour, orientation="h", **more)


def band(
    name: str, x: Any, low: Any, high: Any, colour: str, opacity: float = 0.2, **more: Any
) -> list[Trace]:
    quiet = {"hoverinfo": "skip", **more}
    return [
        line(name, x, low, colour, 0, showlegend=False, **quiet),
        line(name, x, high, colour, 0, fill="tonexty", fillcolor=faded(colour, opacity), **quiet),
    ]


def whiskers(middle: Any, low: Any, high: Any, colour: str = INK) -> dict[str, Any]:
    middle, low, high = (np.asarray(values, dtype=float) for values in (middle, low, high))
    reach = {"array": high - middle, "arrayminus": middle - low}
    return {"type": "data", "symmetric": False, "color": colour, "thickness": 1.3, **reach}
