"""An hourly run, with each hour's rows held over four quarters, must report the same totals."""

from functools import cache

import numpy as np
import pyarrow as pa
import pytest

from simulation import Run, figures
from simulation.reporting.runs.contents import findings, headline
from simulation.reporting.runs.earnings import owners
from simulation.reporting.sources import opened
from tests.report.samples import demo


@cache
def quartered():
    tables = {name: demo().table(name) for name in demo().table_names}
    for name, table in tables.items():
        if "period" in table:
            held = table.loc[table.index.repeat(4)]
            table = held.assign(period=4 * held["hour"] + np.tile(range(4), len(table)))
        tables[name] = pa.Table.from_pandas(table, preserve_index=False)
    return Run({**demo().manifest, "period_minutes": 15}, tables=tables)


def test_the_findings_and_totals_are_the_same():
    hourly, quarters = opened(demo()), opened(quartered())
    assert headline(quarters) == headline(hourly)
    (peak, *rest), (hourly_peak, *hourly_rest) = findings(quarters), findings(hourly)
    assert rest == hourly_rest and any("Flexible demand cut" in told for told in rest)
    hour = int(hourly_peak.split("in hour ")[1].split()[0])
    assert peak == hourly_peak.replace(f"hour {hour}", f"period {4 * hour} ({hour:02d}:00)")
    for row, hourly_row in zip(owners(quarters).rows, owners(hourly).rows, strict=True):
        assert row == pytest.approx(hourly_row)


def test_charts_of_totals_are_the_same_and_those_of_a_day_have_four_points_an_hour():
    hourly, quarters = figures(demo(), day=1), figures(quartered(), day=1)
    assert list(quarters) == list(hourly)

    def pairs(*names):
        return [p for n in names for p in zip(hourly[n].data, quarters[n].data, strict=True)]

    for before, now in pairs("demand_response", "reserve", "congestion", "shortages"):
        assert np.r_[now.x, now.y] == pytest.approx(np.r_[before.x, before.y])
    for before, now in pairs(
        "day_dispatch", "wind", "day_prices", "day_demand_response", "factory"
    ):
        assert list(now.x) == [period / 4 for period in range(96)]
        assert now.y == pytest.approx(np.repeat(before.y, 4), nan_ok=True)
    assert quarters["wind"].layout.xaxis.range == (-0.125, 23.875)
    (calendar,) = quarters["price_calendar"].data
    assert (len(calendar.z), calendar.dy) == (96, 0.25)
    assert quarters["prices"].data[0].x[-1] == pytest.approx(5 - 0.5 / 96)
