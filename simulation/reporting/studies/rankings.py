"""The reports of `programs` and `rank`."""

from collections.abc import Iterator, Mapping
from typing import Any

from market.core.time_axis import HOURS_A_DAY
from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import Panel, Plot, Trace, axis, line, row_bars
from simulation.reporting.style import BLUE, GREY, INK, colours_of, listed, number, percent, words
from simulation.results.study import Study
from simulation.studies.programs.ranking import Ranking

_MOST_ROWS, _COLOURED = 40, 6
_CRITERIA = {"operation_cost": "money", "emission": "pounds", "ramp_need": "MW"}
_FACTORS = {"participation": "Share that takes part"}


def _ordered(study: Study) -> Any:
    return study.rows.sort_values("rank", kind="stable")


def _colours(study: Study) -> dict[str, str]:
    return colours_of(_ordered(study)["name"][:_COLOURED])


def _scores(rows: Any, colours: Any) -> Plot:
    shown = rows[:_MOST_ROWS]
    labels = {"text": [f"{score:.3f}" for score in shown["score"]], "textposition": "outside"}
    trace = row_bars("", shown["score"], colours, cliponaxis=False, **labels)
    x = axis("TOPSIS score (0 worst, 1 best)", range=[0, 1.15], dtick=0.25)
    told = f"The best {len(shown)} of {len(rows)} are shown." * (len(shown) < len(rows))
    panel = Panel([trace], x, list(shown["name"]))
    return Plot([panel] * bool(len(rows)), told)


@chart("programs", "Ranking")
def program_ranking(study: Study) -> Plot:
    rows = _ordered(study)
    return _scores(rows, [_colours(study).get(name, GREY) for name in rows["name"][:_MOST_ROWS]])


@chart("programs", "Each criterion against no program")
def program_criteria(study: Study) -> Plot | None:
    rows = _ordered(study)[:_MOST_ROWS]
    if study.baseline.empty or rows.empty:
        return None
    colours, panels = [_colours(study).get(name, GREY) for name in rows["name"]], []
    for key, unit in _CRITERIA.items():
        trace = row_bars("", rows[key] - study.baseline[key].iloc[0], colours)
        panels.append(Panel([trace], f"Change ({unit})", list(rows["name"]), words(key)))
    caption = "To the left is better. What customers give up is in none of these."
    return Plot(panels, caption, columns=3)


def _curves(study: Study, rows: Any, x: str, y: str) -> list[Trace]:
    """The best programs in colour, over the others in grey, under the day with no program."""
    colours = _colours(study)
    looks = dict.fromkeys(study.rows["name"], ("Other programs", GREY, 1.0, "solid"))
    looks = {name: look for name, look in looks.items() if name not in colours}
    looks |= {name: (name, colour, 2, "solid") for name, colour in colours.items()}
    looks |= dict.fromkeys(study.baseline["name"], ("No program", INK, 2, "dash"))
    traces = []
    for name, (label, *look) in looks.items():
        own = rows[rows["name"] == name]
        traces += [line(label, own[x], own[y], *look)] * bool(len(own))  # type: ignore[arg-type]
    return traces


@chart("programs", "Load curves")
def load_curves(study: Study) -> Plot:
    rows = study.load_curves
    starts_h = rows["period"] * HOURS_A_DAY / rows["period"].nunique()
    traces = _curves(study, rows.assign(hour=starts_h), "hour", "load_mw")
    panel = Panel(traces, axis("Hour of the day", dtick=3, zeroline=False), "Load (MW)")
    told = f" The best {_COLOURED} are in colour." * (len(study.rows) > _COLOURED)
    return Plot([panel], f"The whole system's load.{told}", 320)


@chart("programs", "Sensitivity of cost")
def program_sensitivity(study: Study) -> Plot:
    panels = [
        Panel(
            _curves(study, rows, "value", "operation_cost"),
            _FACTORS.get(factor, "Multiple of the case's own"),
            "Operation cost (money)",
            words(factor),
        )
        for factor, rows in study.sensitivity.groupby("factor", sort=False)
    ]
    return Plot(panels, height=240, columns=2)


def figures(study: Study) -> ReportTable:
    headings = {"rank": "Rank", "name": "Program", "score": "Score"}
    headings |= {key: f"{words(key)} ({unit})" for key, unit in _CRITERIA.items()}
    headings |= {"peak_mw": "Peak (MW)", "utility_forgone": "Utility forgone"}
    return frame_table("Programs", _ordered(study), headings | {"bill_change": "Change in bills"})


def _leaders(rows: Any, weights: Mapping[str, float]) -> Iterator[str]:
    best, rest = rows[rows["rank"] == 1], rows[rows["rank"] > 1]
    verb = "comes first" if len(best) == 1 else "share first place"
    after = [f", ahead of {r.name} with {r.score:.3f}" for r in rest[:1].itertuples()]
    score = f"with a score of {best['score'].iloc[0]:.3f}"
    yield f"Of the {len(rows)} ranked, {listed(list(best['name']))} {verb} {score}{''.join(after)}."
    yield f"The weights are {listed([f'{percent(w)} for {c}' for c, w in weights.items()], 8)}."


def program_findings(study: Study) -> Iterator[str]:
    s, rows = study.summary(), _ordered(study)
    if rows.empty:
        return
    criteria = [words(key).lower() for key in s["criteria"]]
    yield from _leaders(rows, dict(zip(criteria, s["weights"], strict=True)))
    if base := s["baseline"]:
        best = rows.iloc[0]
        change = best["operation_cost"] - base["operation_cost"]
        yield (
            f"Against no program, {best['name']} {'raises' if change > 0 else 'lowers'} the day's"
            f" cost by {number(abs(change))} and takes the peak from {number(base['peak_mw'])} to"
            f" {number(best['peak_mw'])} MW. The utility that its customers forgo, which the"
            f" ranking leaves out, is {number(best['utility_forgone'])}."
        )


@chart("rank", "Ranking")
def ranking(result: Ranking) -> Plot:
    return _scores(result.ranking, BLUE)


PROGRAMS = Contents(
    "Demand-response programs",
    program_findings,
    {
        "Ranking": (program_ranking, program_criteria, figures),
        "Load": (load_curves,),
        "Sensitivity": (program_sensitivity,),
    },
)
RANK = Contents(
    "TOPSIS",
    lambda result: _leaders(result.ranking, result.weights),
    {"Scores": (ranking,)},
)
