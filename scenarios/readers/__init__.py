"""Files as people save them: text, YAML, tables and time series."""

from scenarios.readers.series import HourlySeries, SeriesReader
from scenarios.readers.settings import SeriesFile
from scenarios.readers.tables import Table, read_table
from scenarios.readers.text import read_text
from scenarios.readers.yaml_files import load_yaml, parse_yaml_value

__all__ = [
    "HourlySeries",
    "SeriesFile",
    "SeriesReader",
    "Table",
    "load_yaml",
    "parse_yaml_value",
    "read_table",
    "read_text",
]
