"""Each page's examples, in order, in an empty folder.

A block that starts with `# file: NAME` is saved. Other `python` blocks are run, and so is each line
of an `sh` block. Commands that are slow, or that need outside files, stand in `text` blocks.
"""

import re
import shlex
import warnings
from pathlib import Path

import pytest

from simulation import open_run, open_study
from simulation.cli import main
from tests.docs.pages import PAGES, ROOT, blocks

# tests/strategies runs this page's commands, and keeps what they register out of this process.
COMMANDS_RUN_ELSEWHERE = {"plugins.md"}
RUNNABLE = [page for page in PAGES if any(kind in ("python", "sh") for kind, _ in blocks(page))]


def run_line(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "meltemi", f"only meltemi lines can be run; use a text block for: {line}"
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0, line


def run_page(page):
    names = {"__name__": "example"}
    for kind, text in blocks(page):
        if saved := re.match(r"# file: (\S+)\n", text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, f"<{page.name}>", "exec"), names)
        elif kind == "sh" and page.name not in COMMANDS_RUN_ELSEWHERE:
            for line in text.replace("\\\n", " ").splitlines():
                if line.strip() and not line.startswith("#"):
                    run_line(line)


def tutorial_claims():
    honest, greedy = open_run("honest"), open_run("greedy")
    assert len(honest.days) == 10
    assert honest.days["mean_price"][:7].mean() < greedy.days["mean_price"].mean()
    assert honest.days["cost"][:7].sum() == pytest.approx(greedy.days["cost"].sum())
    assert open_study("gas").summary()["rows"][1]["ci_low"] > 0
    week = (run.profits().query("day < 7 and party == 'gas'") for run in (honest, greedy))
    before, after = (rows["amount"].sum() for rows in week)
    assert before < after
    rows = open_study("wind").rows
    assert rows["total_cost"].is_monotonic_decreasing and rows["mean_price"].is_monotonic_decreasing
    assert all(Path(name).exists() for name in ("first/report.html", "wind/report.html"))


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MELTEMI_DEBUG", "1")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a worker takes longer to start than an example
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # commands replace it
    run_page(page)
    assert "audit FAILED" not in capsys.readouterr().err
    if page == ROOT / "docs" / "tutorial.md":
        tutorial_claims()
