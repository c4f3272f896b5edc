"""Forward contracts: their prices beside the day-ahead price, and who gained."""

from collections.abc import Iterator
from typing import Any

from simulation.reporting.chart import ReportTable, chart, frame_table
from simulation.reporting.drawing import UNIFIED, Panel, Plot, bars, line
from simulation.reporting.run_data import RunData, some
from simulation.reporting.runs.timeline import day_axis
from simulation.reporting.style import GREY, INK, PRICE, counted, number

_MOST_PANELS = 6
_PRICES = ["price", "day_ahead", "expected_price"]


def _sums(run: RunData) -> Any:
    """A row for each forward that had volume, largest first. Prices are means by volume."""
    table = run["forwards"]
    money = table.assign(**{key: table[key] * table["volume_mwh"] for key in _PRICES})
    by_forward = money.groupby(["forward", "pricing"])[["volume_mwh", "payment", *_PRICES]]
    sums = by_forward.sum(min_count=1).query("volume_mwh > 0")
    sums[_PRICES] = sums[_PRICES].div(sums["volume_mwh"], axis=0)
    bargained = sums.index.get_level_values("pricing") == "bargained"
    sums["premium"] = (sums["price"] - sums["expected_price"]).where(bargained)
    return sums.sort_values("volume_mwh", ascending=False, kind="stable").reset_index()


def findings(run: RunData) -> Iterator[str]:
    if run["forwards"].empty or (sums := _sums(run)).empty:
        return
    volume_mwh = sums["volume_mwh"].sum()
    price, spot = (sums[key] @ sums["volume_mwh"] / volume_mwh for key in ("price", "day_ahead"))
    yield (
        f"{counted(len(sums), 'forward')} covered {number(volume_mwh)} MWh at a mean price of"
        f" {price:,.2f}, against {spot:,.2f} day-ahead."
    )
    if len(dealt := sums.dropna(subset="premium")):
        premium = dealt["premium"] @ dealt["volume_mwh"] / dealt["volume_mwh"].sum()
        if some(round(premium, 2)):
            side = "above" if premium > 0 else "below"
            yield f"Bargained prices were {abs(premium):,.2f} {side} what the parties expected."


@chart("run", "Forward price beside the day-ahead price")
def forward_prices(run: RunData) -> Plot | None:
    if (table := run["forwards"]).empty:
        return None
    names, panels = _sums(run)["forward"], []
    for name in sorted(names[:_MOST_PANELS]):
        rows = table[table["forward"] == name].set_index("day").reindex(range(run.days))
        room = {"base": rows["floor"].to_numpy(), "width": 1, "hoverinfo": "skip"}
        traces = [
            line("Day-ahead", rows.index, rows["day_ahead"], GREY, 1.5, shape="hvh"),
            line("Forward", rows.index, rows["price"], INK, shape="hvh"),
        ]
        if rows["floor"].notna().any():
            width = rows["ceiling"] - rows["floor"]
            traces.insert(0, bars("Floor to ceiling", rows.index, width, "#d5dbe0", **room))
        panels.append(Panel(traces, day_axis(run), PRICE, name))
    caption = (
        "Both prices are means over the forward's volume, and the seller gains where the forward's"
        " is the higher. A blank day had no forward."
    )
    if len(names) > _MOST_PANELS:
        caption += f" The largest {_MOST_PANELS} of {len(names)} forwards are shown."
    return Plot(panels, caption, 170, columns=2, same_scale="y", options=UNIFIED)


def totals(run: RunData) -> ReportTable | None:
    if run["forwards"].empty:
        return None
    headings = {"forward": "Forward", "pricing": "Pricing", "volume_mwh": "Volume (MWh)"}
    headings |= {"price": "Price", "day_ahead": "Day-ahead price", "premium": "Risk premium"}
    headings |= {"payment": "Paid to the seller (money)"}
    caption = (
        "Prices are per MWh. The risk premium is a bargained price less the day-ahead price that"
        " its two sides expected."
    )
    return frame_table("Forwards", _sums(run), headings, caption)
