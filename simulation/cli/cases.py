"""`new`, `check`, `list` and `schema`: help with writing a case."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from simulation.cli import common, output
from simulation.cli.common import AsJson, CaseName, Days, Plugins, Settings, app
from simulation.notes import case_notes

MOST_ALIKE = 5


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    as_json: AsJson = False,
) -> None:
    """Write a small commented case with its CSV files. It never overwrites a file."""
    from scenarios.starter import write_starter

    files = write_starter(folder)
    if as_json:
        output.print_json({"case": files[0], "files": files})
        return
    output.say(f"Wrote {', '.join(path.name for path in files)} in {folder}")
    output.say(f'Run it with: meltemi simulate "{files[0]}"')


@app.command()
def check(
    case: CaseName,
    days: Days = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Check a case and the files that it names, without solving anything."""
    from scenarios.world import World

    loaded = common.open_case(case, settings, plugins, days=days)
    world = World(loaded)
    world.require_days(loaded.days)
    counts = Counter(section for section, _ in loaded.placed_assets())
    counts.update(
        buses=len(world.network.buses), lines=len(loaded.lines), owners=len(loaded.owners())
    )
    notes, readings = case_notes(world, loaded.days), world.calendar.readings
    if as_json:
        summary = {"ok": True, "name": loaded.name, "days": loaded.days, **counts}
        output.print_json(summary | {"series": readings, "notes": notes})
        return
    listed = ", ".join(f"{what.replace('_', ' ')} {count}" for what, count in counts.items())
    output.say(f"{loaded.name} is valid: {listed}, days {loaded.days}")
    for reading in _one_for_each_column(readings):
        output.say(_described(reading))
    output.show_notes(notes)


def _one_for_each_column(readings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Hundreds of loads may share one column, each with its own scale."""
    alike: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for reading in readings:
        alike.setdefault((reading["file"], reading["column"]), []).append(reading)
    return [
        shown
        for same in alike.values()
        for shown in (
            same
            if len(same) <= MOST_ALIKE
            else [same[0] | {"field": f"{same[0]['field']} (and {len(same) - 1} more)"}]
        )
    ]


def _described(read: dict[str, Any]) -> str:
    zone = read["timezone"] or "no zone"
    if read["times_in"] not in (None, zone):
        zone += f" (times in {read['times_in']})"
    if read["time_marks"] != "period":
        zone += f", times at the {read['time_marks']}"
    span = f"{read['first']} to {read['last']}" if read["first"] else "no dates"
    return (
        f"{read['field']}: {read['file']}, column '{read['column']}', {zone}, {span}, "
        f"{read['hours']} hours, gaps filled {read['gaps_filled']}, mean {read['mean']:.6g}"
    )


@app.command("list")
def list_names(plugins: Plugins = None, as_json: AsJson = False) -> None:
    """List the built-in cases, strategies, clearing models and rules."""
    common.load_plugins(plugins)
    catalogue = _catalogue()
    if as_json:
        output.print_json(catalogue)
        return
    for topic, entries in catalogue.items():
        output.show_table((topic.replace("_", " ").capitalize(), ""), entries.items())
        output.say("")


def _catalogue() -> dict[str, dict[str, str]]:
    from agents.contracts.rules import CONTRACT_RULES
    from agents.knowledge.forecasting import FORECASTERS
    from agents.learning import LEARNERS
    from agents.strategy import STRATEGIES
    from market.clearing import CLEARING_MODELS
    from market.settlement import IMBALANCE_RULES
    from scenarios.case.loading import built_in_cases
    from scenarios.readers import load_yaml
    from scenarios.uncertainty import REDUCTIONS, SAMPLERS

    cases: dict[str, Any] = {name: load_yaml(path) for name, path in built_in_cases().items()}
    strategies = STRATEGIES.summaries()
    for name, kind in STRATEGIES.items():
        if kind.Settings.model_fields:
            strategies[name] += f" Parameters: {', '.join(kind.Settings.model_fields)}."
    return {
        "cases": {name: case.get("description", "") for name, case in cases.items()},
        "strategies": strategies,
        "clearing_models": CLEARING_MODELS.summaries(),
        "imbalance_rules": IMBALANCE_RULES.summaries(),
        "contract_rules": CONTRACT_RULES.summaries(),
        "learners": LEARNERS.summaries(),
        "price_forecasters": FORECASTERS.summaries(),
        "scenario_methods": SAMPLERS.summaries(),
        "scenario_reductions": REDUCTIONS.summaries(),
    }


@app.command()
def schema(plugins: Plugins = None, as_json: AsJson = False) -> None:
    """Print the JSON Schema of a case file, for editors."""
    from scenarios.reference import case_schema, schema_text

    common.load_plugins(plugins)
    if as_json:
        output.print_json(case_schema())
    else:
        print(schema_text(), end="")
