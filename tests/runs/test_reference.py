"""The manual names every table and column."""

import pytest

from simulation.results.tables import SCHEMAS
from tests.shared import ROOT


@pytest.mark.parametrize("table", SCHEMAS)
def test_each_column_is_documented(table):
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    assert [name for name in (table, *SCHEMAS[table].names) if f"`{name}`" not in page] == []
