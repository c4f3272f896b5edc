"""Files as people save them: text, YAML, tables and time series."""

from scenarios.readers.files.tables import ParsedTable, read_table
from scenarios.readers.files.text import read_text
from scenarios.readers.files.yaml_files import load_yaml, parse_yaml_value
from scenarios.readers.series.reader import SeriesReader, TimeSeries
from scenarios.readers.settings import SeriesFile

__all__ = [
    "ParsedTable",
    "SeriesFile",
    "SeriesReader",
    "TimeSeries",
    "load_yaml",
    "parse_yaml_value",
    "read_table",
    "read_text",
]
