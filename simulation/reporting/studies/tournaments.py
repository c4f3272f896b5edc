"""The report of `tournament`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simulation.reporting.chart import Contents, ReportTable, chart, frame_table
from simulation.reporting.drawing import (
    Panel,
    Plot,
    axis,
    count_axis,
    dots,
    line,
    names_axis,
    row_bars,
    rows_px,
    whiskers,
)
from simulation.reporting.style import BLUE, INK, PRICE, SLATE, colours_of, counted, number, text
from simulation.results.study import Study
from simulation.studies.tournament.names import EFFECTS

MOST_ROWS = 16
MOST_LINES = 4
CONTRACTS = {"contract_price": "Wind and demand response", "forward_price": "Forwards"}


def _leaders(study: Study) -> dict[str, str]:
    """The first of each group of interchangeable owners, with a name for the group."""
    s = study.summary()
    group_of = {owner: group for group in s["interchangeable"] for owner in group}
    groups = (group_of.get(owner, [owner]) for owner in s["agents"])
    return {group[0]: ", ".join(group) for group in groups if len(s["strategies"][group[0]]) > 1}


def _long_names(names: list[str]) -> dict[str, Any]:
    return names_axis(names) | {"ticktext": [text(name, 64) for name in names]}


def _nearest(study: Study, count: int) -> Any:
    """The profiles with the least regret, in their own order."""
    return study.profiles.sort_values("regret", kind="stable")[:count].sort_index()


def _reply_label(row: Any, proven: bool) -> str:
    if not row.best:
        return f"−{number(row.regret)}"
    return f"<b>{'●' if proven else '○'} {number(row.profit)}{' ★' * row.equilibrium}</b>"


def _replies_panel(rows: Any, owner: str, rivals: list[str]) -> Panel:
    stable_first = rows.sort_values("equilibrium", ascending=False, kind="stable")["against"]
    rows = rows[rows["against"].isin(stable_first.unique()[:MOST_ROWS])]
    (y, against), (x, own) = rows["against"].factorize(), rows["strategy"].factorize()
    shade = np.full((len(against), len(own)), np.nan)
    shade[y, x] = rows["best"]
    cells = {"type": "heatmap", "z": shade.tolist(), "xgap": 3, "ygap": 3, "hoverinfo": "skip"}
    cells |= {"colorscale": [[0, "#f2f5f8"], [1, "#9ccbea"]], "showscale": False}
    proven = (rows["best"] | rows["distinct"]).groupby(rows["against"]).transform("all")
    labels = [_reply_label(*each) for each in zip(rows.itertuples(), proven, strict=True)]
    numbers = dots("", x, y, INK, mode="text", text=labels, hoverinfo="skip")
    title = f"{owner}, against {' | '.join(rivals)}" if rivals else owner
    down = _long_names([name or "no rival" for name in against])
    return Panel([cells | {"zmin": 0, "zmax": 1}, numbers], names_axis(own, False), down, title)


@chart("tournament", "Best replies")
def best_replies(study: Study) -> Plot | None:
    agents, replies = study.summary()["agents"], study.replies
    each = {o: replies[replies["owner"] == o] for o in _leaders(study)}
    if not (each := {owner: rows for owner, rows in each.items() if len(rows)}):
        return None
    panels = [_replies_panel(rows, o, [a for a in agents if a != o]) for o, rows in each.items()]
    most = max(rows["against"].nunique() for rows in each.values())
    caption = (
        "A row is what the rivals play, and a column is the owner's answer. The best is blue, with"
        " its profit in money a day; the others show what they earn less. ● The 95 % intervals"
        " prove it best. ○ They do not. ★ It is an equilibrium."
    ) + f" Only {MOST_ROWS} rows are drawn; the table replies has all." * (most > MOST_ROWS)
    columns = max(rows["strategy"].nunique() for rows in each.values())
    return Plot(panels, caption, 10 + 30 * min(most, MOST_ROWS), least_width=260 + 110 * columns)


def _ranked(study: Study, column: str) -> list[tuple[str, Any]]:
    ranking = study.ranking.dropna(subset=column)
    each = ((name, ranking[ranking["owner"] == owner]) for owner, name in _leaders(study).items())
    return [(name, rows) for name, rows in each if len(rows)]


def _tallest(panels: list[Panel]) -> int:
    return rows_px(max((len(panel.y) for panel in panels), default=0))


@chart("tournament", "Alpha-rank", half=True)
def alpha_rank(study: Study) -> Plot:
    x = axis("Share of the time", range=[0, 1], tickformat=".0%")
    panels = [
        Panel([row_bars("", rows["share"], BLUE)], x, list(rows["strategy"]), name)
        for name, rows in _ranked(study, "share")
    ]
    caption = "How long each is played, if owners keep trying others and keep those that earn more."
    return Plot(panels, caption, _tallest(panels))


def _interval_dots(mean: Any, low: Any, high: Any, distinct: Any) -> dict[str, Any]:
    trace = dots("", mean, np.arange(len(mean)), BLUE, error_x=whiskers(mean, low, high, SLATE))
    fill = [BLUE if each else "white" for each in distinct]
    return trace | {"marker": {"color": fill, "size": 10, "line": {"color": BLUE, "width": 2}}}


_READING = "Whiskers are 95 % intervals. A dot is filled if its interval leaves out zero."


@chart("tournament", "Regret at the mixed equilibrium", half=True)
def equilibrium_regret(study: Study) -> Plot:
    x = axis("Profit forgone (money a day)", rangemode="tozero", zerolinecolor=INK)
    columns = ("regret", "regret_ci_low", "regret_ci_high", "distinct")
    panels = [
        Panel([_interval_dots(*(rows[key] for key in columns))], x, list(rows["strategy"]), name)
        for name, rows in _ranked(study, "regret")
    ]
    caption = f"What each earns less than the mixture, while rivals keep to it. {_READING}"
    return Plot(panels, caption, _tallest(panels))


@chart("tournament", "Profit and risk")
def profit_and_risk(study: Study) -> Plot:
    payoffs = study.payoffs.merge(study.profiles[["profile", "strategies"]])
    colours, panels = colours_of(payoffs["strategy"]), []
    for owner, name in _leaders(study).items():
        traces = []
        for label, rows in payoffs[payoffs["owner"] == owner].groupby("strategy", sort=False):
            told = [text(each, 200) for each in rows["strategies"]]
            traces.append(dots(label, rows["cvar"], rows["profit"], colours[label], hovertext=told))
        panels.append(Panel(traces, "CVaR (money a day)", "Mean profit (money a day)", name))
    worst = 100 * (1 - study.summary()["alpha"])
    caption = f"A dot is a profile. CVaR is the mean profit on a run's worst {worst:.3g} % of days."
    return Plot(panels, caption, columns=2)


@chart("tournament", "Effects on customers and the system")
def profile_differences(study: Study) -> Plot:
    shown = _nearest(study, MOST_ROWS).query("profile > 0")
    names = [_short(study, profile) for profile in shown["profile"]]
    changes, panels = study.differences.fillna({"owner": ""}), []
    for measure, (title, unit) in EFFECTS.items():
        for owner, rows in changes[changes["measure"] == measure].groupby("owner", sort=False):
            rows = rows.set_index("profile").reindex(shown["profile"])
            if (rows["difference"].abs() > 1e-6).any():
                distinct = rows["distinct"].eq(True)
                trace = _interval_dots(rows.difference, rows.ci_low, rows.ci_high, distinct)
                x = axis(f"Difference ({unit})", rangemode="tozero", zerolinecolor=INK)
                heading = f"{title}, {owner}" if owner else title
                panels.append(Panel([trace], x, names, heading))
    caption = (
        f"Differences from ({study.profiles['strategies'][0]}), paired by seed. Each row starts"
        f" with its profile's number in the payoff table. {_READING}"
        + " Only the profiles with the least regret are drawn."
        * (len(study.profiles) > MOST_ROWS)
    )
    return Plot(panels, caption, columns=3)


def _short(study: Study, profile: int) -> str:
    own = study.payoffs.loc[study.payoffs["profile"] == profile, "strategy"]
    return f"{profile}: {' | '.join(own)}"


def _timed(study: Study) -> tuple[Any, str]:
    """Seeds that take windows of the data follow one another. Otherwise they are averaged."""
    prices, windows = study.contract_prices, study.tables.get("data_days")
    if windows is None or not (np.diff(windows["data_day"]) > 0).all():
        return prices.assign(when=prices["day"], stretch=0), "Day of the run"
    prices = prices.merge(windows)
    if "date" in prices:
        return prices.assign(when=prices["date"], stretch=prices["seed"]), "Date"
    return prices.assign(when=prices["data_day"], stretch=prices["seed"]), "Day of the data"


@chart("tournament", "Contract prices")
def contract_prices(study: Study) -> Plot | None:
    if study.contract_prices.empty:
        return None
    (prices, title), panels = _timed(study), []
    order = study.profiles.sort_values("regret", kind="stable")["profile"]
    drawn = order[order.isin(prices["profile"])][:MOST_LINES]
    colours, prices = colours_of(drawn), prices.assign(value=prices.price * prices.volume_mwh)
    x = count_axis(title, prices["when"].nunique()) if title != "Date" else axis(title)
    for measure, kind in prices[prices["profile"].isin(drawn)].groupby("measure"):
        traces = []
        for (profile, _), rows in kind.groupby(["profile", "stretch"]):
            sums = rows.groupby("when")[["value", "volume_mwh"]].sum()
            mean = sums["value"] / sums["volume_mwh"]
            traces.append(
                line(_short(study, profile), list(mean.index), mean, colours[profile], 1.5)
            )
        panels.append(Panel(traces, x, PRICE, CONTRACTS[measure]))
    seeds = "over all seeds" if title == "Day of the run" else "with a stretch for each seed"
    caption = f"Means by volume, {seeds}, in the profiles of least regret that have contracts."
    caption += " Each run starts with no experience of prices."
    if left_out := study.summary()["warm_up"]:
        caption += f" The other figures leave out its first {counted(left_out, 'day')}."
    return Plot(panels, caption)


def payoffs(study: Study) -> ReportTable:
    shown = _nearest(study, 64)
    verdict = np.select([shown["certain"], shown["equilibrium"]], ["yes", "in doubt"], "")
    rows = study.payoffs.merge(shown[["profile"]].assign(verdict=verdict))
    headings = {"profile": "Profile", "owner": "Owner", "strategy": "Strategy", "profit": "Profit"}
    headings |= {"profit_ci_low": "Interval from", "profit_ci_high": "to", "cvar": "CVaR"}
    caption = "Money is for a day." + (
        f" These {len(shown)} profiles have the least regret." * (len(shown) < len(study.profiles))
    )
    return frame_table("Payoff table", rows, headings | {"verdict": "Equilibrium"}, caption)


def mixed(study: Study) -> ReportTable | None:
    if (rows := study.ranking[study.ranking["weight"] > 0]).empty:
        return None
    headings = {"owner": "Owner", "strategy": "Strategy", "weight": "Probability"}
    return frame_table("Mixed equilibrium", rows, headings)


def findings(study: Study) -> Iterator[str]:
    s = study.summary()
    yield (
        f"{counted(len(s['agents']), 'owner')} played {counted(s['seeds'], 'seed')}, and"
        f" {counted(s['days'] - s['warm_up'], 'day')} of each run count."
    )
    yield from s["verdicts"]


TOURNAMENT = Contents(
    "Tournament",
    findings,
    {
        "Equilibria": (best_replies, mixed),
        "Ranking": (alpha_rank, equilibrium_regret),
        "Risk and other effects": (profit_and_risk, profile_differences, contract_prices),
        "Payoffs": (payoffs,),
    },
)
