import json
from itertools import count

import pytest

from simulation import load_case
from simulation.cli import main


@pytest.fixture
def imported(tmp_path, capsys):
    """Runs `import`, and gives the case and its notes as one text."""
    numbers = count()

    def run(kind, source, *options):
        out = tmp_path / f"case{next(numbers)}"
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(["import", kind, str(source), "--out", str(out), "--json", *options])
        printed = capsys.readouterr()
        assert stop.value.code == 0, printed.err
        return load_case(out), "\n".join(json.loads(printed.out)["notes"])

    return run


@pytest.fixture
def refused(tmp_path, capsys):
    """Runs an `import` that must fail as bad input and leave nothing, and gives its message."""

    def run(kind, source, *options):
        before = sorted(tmp_path.rglob("*"))
        with pytest.raises(SystemExit) as stop:
            main(["import", kind, str(source), "--out", str(tmp_path / "new" / "case"), *options])
        message = capsys.readouterr().err
        assert stop.value.code == 2, message
        assert sorted(tmp_path.rglob("*")) == before
        return message

    return run
