"""The optional folder of public data and papers beside the checkout."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CASES = ROOT / "tests" / "cases"

needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="needs the public data in ../shared, which is absent"
)
