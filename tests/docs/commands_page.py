"""Writes docs/commands.md from the command line itself: python -m tests.docs.commands_page."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import typer.main

from simulation import cli

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
HEAD = """\
<!-- Written by `python -m tests.docs.commands_page`. Change the commands' help, not this page. -->
# Commands

`meltemi` and, in a clone, `python run.py` are the same program. With no command it simulates the
built-in `demo`, and takes the options of `simulate`. `--help` works after every command.

- `CASE` is a case file, a folder that holds `case.yaml`, or the name of a built-in case.
- `--set` and `--plugin` can be repeated. A path names list items by their names, and its value is
  YAML.
- With `--json`, standard output holds one object. Progress goes to standard error.
- The exit status is 0 when done, 2 for bad input and 1 for anything else.

```sh
meltemi --version
meltemi check six-bus --set generators.U1.start_cost=500 --json
```
"""


def commands():
    for module in pkgutil.walk_packages(cli.__path__, f"{cli.__name__}."):
        importlib.import_module(module.name)
    return dict(_leaves(typer.main.get_command(cli.app), ()))


def _leaves(command, words):
    if not hasattr(command, "commands"):
        yield " ".join(words), command
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from _leaves(inner, (*words, name))


def _row(parameter):
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name).upper()
    else:
        name = " / ".join(parameter.opts + parameter.secondary_opts)
        name += "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
    told = [parameter.help or ""]
    default = getattr(parameter.default, "value", parameter.default)
    if parameter.required and parameter.param_type_name == "option":
        told.append("Required.")
    elif type(default) in (int, float, str) and default != "":
        told.append(f"Default: `{default}`.")
    cells = (f"`{name}`", " ".join(told).strip())
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def page():
    found = commands()
    lines = [HEAD, "| Command | What it does |", "|---|---|"]
    for name, command in found.items():
        summary = " ".join(inspect.cleandoc(command.help).split("\n\n")[0].split())
        lines.append(f"| [`{name}`](#{name.replace(' ', '-')}) | {summary} |")
    for name, command in found.items():
        lines += ["", f"## {name}", "", inspect.cleandoc(command.help), ""]
        lines += ["| Argument or option | Meaning |", "|---|---|", *map(_row, command.params)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
