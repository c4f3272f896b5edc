"""What a program can reach by the manual, in a form that any release can give.

`interface.json` holds it for release 0.1.0. Never rewrite that file. To add a later release, run
this file as a script in a clone of that release, with the clone on the path.
"""

import importlib
import inspect
import json
import pkgutil
import re
from collections.abc import Mapping
from pathlib import Path

import typer.main

import simulation
from simulation import cli

OURS = ("agents", "market", "scenarios", "simulation")
CASE = Path(__file__).with_name("case.yaml")
PAIRING = Path(__file__).parents[1] / "cases" / "pairing.yaml"
OPAQUE = ("model", "owner", "environment")
"""The manual shows these, and not the machinery that they hold."""
METHODS = {
    "strategy": ("record", "state", "restore"),
    "case": ("changed", "to_dict"),
    "model": ("state", "restore"),
    "run": ("summary", "profits", "all_notes"),
    "cleared": ("summary",),
    "study": ("summary",),
    "registry": ("register", "names"),
    "environment": ("reset", "step"),
    "observation.history": ("prices", "wind_errors_mw"),
    "observation.truthful[0]": ("changed",),
}
"""Those that the manual shows."""


def objects():
    """One of each object that the manual's functions give, by a name for expressions to use."""
    import pandas as pd

    from simulation.environment import MarketEnv

    found = {}

    class Watching(simulation.Strategy):
        def offer(self, observation):
            found["observation"] = observation
            return observation.truthful

        def learn(self, statement):
            found["statement"] = statement

    case = simulation.load_case(CASE)
    model = simulation.MarketModel(case)
    owner = model.owners["coal"]
    owner.desks["thermal"].strategy = found["strategy"] = Watching(simulation.Parameters())
    model.step()
    model.step()
    return found | {
        "case": case,
        "model": model,
        "owner": owner,
        "result": model.result,
        "expectations": simulation.Expectations(found["observation"], "north"),
        "run": simulation.simulate(case, days=1),
        "cleared": simulation.clear(case),
        "study": simulation.open_study(Path(__file__).with_name("studies") / "sweep"),
        "ranked": simulation.rank(pd.DataFrame({"a": [1, 2], "b": [4, 3]})),
        "paired": simulation.pair(PAIRING, 0.5),
        "environment": MarketEnv(case, ["coal"]),
        "registry": simulation.CLEARING_MODELS,
    }


def commands():
    """Each command's arguments, by their place, and its flags."""
    for module in pkgutil.walk_packages(cli.__path__, f"{cli.__name__}."):
        importlib.import_module(module.name)
    found, left = {}, [("meltemi", typer.main.get_command(cli.app))]
    for words, command in left:
        left += [(f"{words} {name}", sub) for name, sub in getattr(command, "commands", {}).items()]
        names = [name for each in command.params for name in each.opts + each.secondary_opts]
        flags = [name for name in names if name.startswith("-")]
        found[words] = flags + [f"argument {n}" for n in range(len(names) - len(flags))]
    return found


def imported(dotted):
    module, _, name = dotted.rpartition(".")
    return getattr(importlib.import_module(module), name)


def _imports(manual):
    from simulation import reporting

    homes = "|".join(OURS)
    found = {f"{m.__name__}.{name}" for m in (simulation, reporting) for name in m.__all__}
    for module, names in re.findall(rf"^from ((?:{homes})[\w.]*) import (.*)", manual, re.M):
        found |= {f"{module}.{name}" for name in names.split(", ")}
    found |= set(re.findall(rf"`((?:{homes})(?:\.\w+)+)\(", manual))
    owners = re.search(r"Class, in `agents.owner`.*?\n\n", manual, re.DOTALL)[0]
    return sorted(found | {f"agents.owner.{n}" for n in re.findall(r"^\| `(\w+)`", owners, re.M)})


def _parameters(function):
    """As Python writes them, with `=` after those that have a default."""
    # No manual shows `records` or the class that it takes, which only studies use.
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "records"]
    bare = [p.replace(annotation=p.empty, default=p.empty) for p in parameters]
    marks = ["=" * (p.default is not p.empty) for p in parameters]
    stars = ["*, " * (p.kind is p.KEYWORD_ONLY) for p in parameters]
    return [f"{star}{p}{mark}" for star, p, mark in zip(stars, bare, marks, strict=True)]


def _attributes(item):
    """Its public names, apart from those that a library gives it."""
    ours = [kind for kind in type(item).__mro__ if kind.__module__.split(".")[0] in OURS]
    theirs = {name for kind in type(item).__mro__ if kind not in ours for name in vars(kind)}
    return [name for name in dir(item) if not name.startswith("_") and name not in theirs]


def _fields(roots):
    """The fields and properties of the first object of each class that can be reached."""
    fields, seen, left = {}, set(), list(roots.items())
    for path, item in left:
        if type(item).__module__.split(".")[0] in OURS or path in roots:
            if type(item) in seen:
                continue
            seen.add(type(item))
            values = {name: getattr(item, name) for name in _attributes(item)}
            fields[path] = [name for name, value in values.items() if not inspect.isroutine(value)]
            left += [
                (f"{path}.{name}", values[name]) for name in fields[path] if path not in OPAQUE
            ]
        elif isinstance(item, Mapping):
            left += [(f"{path}[{key!r}]", value) for key, value in item.items()]
        elif isinstance(item, list | tuple):
            left += [(f"{path}[{place}]", value) for place, value in enumerate(item)]
    return fields


def _describe(manual):
    roots, imports = objects(), _imports(manual)
    methods = [f"{path}.{name}" for path, names in METHODS.items() for name in names]
    made_by_users = ("Award", "Bargain", "Clearing", "Expectations", "MarketEnv", "MarketModel")
    called = [n for n in imports if inspect.isfunction(imported(n)) or n.endswith(made_by_users)]
    keyed = ["run.summary()", "run.manifest", "run.profits()", "cleared.summary()"]
    keyed += ["cleared.schedule", "paired.summary()", "model.state()"]
    keyed += [f"run.{name}" for name in roots["run"].table_names]
    return {
        "imports": imports,
        "functions": {name: _parameters(imported(name)) for name in called},
        "methods": {path: _parameters(eval(path, dict(roots))) for path in methods},
        "fields": _fields(roots),
        "keys": {path: list(eval(path, dict(roots))) for path in keyed},
        "commands": commands(),
    }


if __name__ == "__main__":
    pages = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]
    print(json.dumps(_describe("\n".join(page.read_text("utf-8") for page in pages)), indent=1))
