"""Runs a page's examples, in order, in the current folder: python -m tests.docs.examples PAGE.

A block that starts with `# file: NAME` is saved. Other `python` blocks are run, and so is each line
of an `sh` block. Commands that are slow, or that need outside files, stand in `text` blocks.
"""

import re
import shlex
import sys
from pathlib import Path

import pytest

from simulation.cli import main
from tests.docs.pages import blocks

ENVIRONMENT = {
    "MELTEMI_DEBUG": "1",
    "LOKY_MAX_CPU_COUNT": "1",  # a worker takes longer to start than an example
}
_SAVED = re.compile(r"# file: (\S+)\n")


def examples(page):
    found = blocks(page)
    return [(kind, text) for kind, text in found if kind in ("python", "sh") or _SAVED.match(text)]


def run_line(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "meltemi", f"only meltemi lines can be run; use a text block for: {line}"
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0, line


def run_page(page, commands=True):
    names = {"__name__": "example"}
    for kind, text in examples(page):
        if saved := _SAVED.match(text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, f"<{page.name}>", "exec"), names)
        elif kind == "sh" and commands:
            for line in text.replace("\\\n", " ").splitlines():
                if line.strip() and not line.startswith("#"):
                    run_line(line)


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
