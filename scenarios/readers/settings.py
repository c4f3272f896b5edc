"""What a case says about a series that comes from a file."""

from typing import Literal

from pydantic import Field

from market.core.parameters import Parameters


class SeriesFile(Parameters):
    """A column of a file. Settings after `timezone` are needed only when a message asks."""

    file: str = Field(min_length=1)
    """A CSV, TSV, Excel or Parquet file, or a folder of such files; relative to the case."""
    column: str | None = None
    """The header of the values, or their position from 1 in a file with no header. It may be
    left out when there is only one column of values."""
    scale: float = 1.0
    """Factor on every value."""
    timezone: str | None = None
    """The zone of the file's clock, such as Europe/Berlin, UTC or UTC+1. For a file whose times
    name their zone, it only sets where market days begin."""
    time_column: str | list[str] | None = None
    """The column, or the columns, that give the time. An empty list takes the rows in order."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    time_marks: Literal["start", "middle", "end"] | None = None
    """Which point of its interval a time marks."""
    interval_minutes: int | None = Field(default=None, ge=1, le=1440)
    """How long each value lasts, in minutes."""
    unit: Literal["power", "energy"] | None = None
    """`power` (also for prices) is averaged over each period; `energy` for each interval is summed.
    By default a header in Wh, kWh, MWh or GWh means energy."""
    fill: Literal["linear", "previous", "zero"] | None = None
    """How to fill missing rows, empty cells and text cells. By default they are errors."""
    drop_empty_ends: bool = False
    """Leave out the rows before the first number and after the last."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keep only the rows with these cells, such as `{area: DK1}`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark then separates thousands."""
    separator: str | None = Field(default=None, pattern=r'^([^"\r\n]|tab|space|none)$')
    """What separates columns: one character, `tab`, `space` or `none`."""
    encoding: str | None = None
    """The text encoding, such as cp1250."""
    sheet: str | None = None
    """The name of a workbook's sheet, or its position from 1."""
    header_row: int | None = Field(default=None, ge=0)
    """The row that holds the headers, counted from 1; 0 when there is none."""
