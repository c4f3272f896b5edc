"""`schema`."""

from simulation.cli import common, output
from simulation.cli.common import AsJson, Plugins, app


@app.command()
def schema(plugins: Plugins = None, as_json: AsJson = False) -> None:
    """Print the JSON Schema of a case file, for editors."""
    from scenarios.reference import case_schema, schema_text

    common.load_plugins(plugins)
    if as_json:
        output.print_json(case_schema())
    else:
        print(schema_text(), end="")
