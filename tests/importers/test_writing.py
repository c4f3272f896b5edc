"""What an import does to its folder."""

from pathlib import Path

import pytest

from market.core.errors import InputError, RunError
from scenarios.importers.common.writing import write_case
from scenarios.importers.matpower.reading import read as read_matpower
from scenarios.importers.pglib_uc.reading import read as read_pglib_uc
from tests.importers.samples import FILES, edited

SOURCE = FILES / "triangle.m"


def test_a_used_folder_is_replaced_only_on_request_and_keeps_other_files(tmp_path):
    for name in ("case.yaml", "mine.txt"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write_case(read_matpower(SOURCE), SOURCE, tmp_path)
    assert (tmp_path / "case.yaml").read_text() == "mine"
    write_case(read_matpower(SOURCE), SOURCE, tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.yaml", "mine.txt"]
    assert "# Left out: reactive power" in (tmp_path / "case.yaml").read_text()


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(RunError, match="No space"):
        write_case(read_matpower(SOURCE), SOURCE, tmp_path / "a" / "b")
    assert not any(tmp_path.iterdir())


def test_a_name_in_a_note_stays_within_its_comment(tmp_path):
    source = edited(tmp_path, "two-units.json", {'"demand"': '"x\\nseed: 5\\u2028": 1, "demand"'})
    assert write_case(read_pglib_uc(source), source, tmp_path / "out").seed == 0
