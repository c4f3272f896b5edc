"""`rank`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from market.core.errors import InputError, suggest
from simulation.cli import output
from simulation.cli.common import AsJson, app

if TYPE_CHECKING:
    from scenarios.readers import ParsedTable

_NAMING = re.compile(
    r"|#|unnamed: 0|(.*[ _])?(id|name|code|label)|(no|nr|number|index|row|year|case|scenario|option"
    r"|alternative|program(me)?|site|plan|design|variant|run|seed|bus|node|unit)"
    r"([ _](no|nr|number))?\.?",
    re.IGNORECASE,
)

Weights = Annotated[
    str | None,
    typer.Option(metavar="A,B,C", help="In the criteria's order, or as NAME=A. Else by entropy."),
]
Columns = Annotated[list[str] | None, typer.Option(metavar="A,B", help="Use only these criteria.")]


@app.command()
def rank(
    table: Annotated[Path, typer.Argument(help="A row for each alternative.")],
    weights: Weights = None,
    higher: Annotated[
        list[str] | None,
        typer.Option("--higher", "--maximize", metavar="A,B", help="Where higher is better."),
    ] = None,
    columns: Columns = None,
    names: Annotated[
        str | None, typer.Option(help="The column of names, if it is not found.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    separator: Annotated[str | None, typer.Option(help="What parts the cells.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding.")] = None,
    header_row: Annotated[int | None, typer.Option(min=1, help="The header's row.")] = None,
    as_json: AsJson = False,
) -> None:
    """Rank the rows of any table by TOPSIS. Lower is better unless told."""
    import pandas as pd

    from scenarios.readers import read_table
    from scenarios.readers.files.numbers import is_number
    from simulation.studies.programs.ranking import rank as ranked

    given = parse_weights(weights)
    read = read_table(
        table,
        sheet=sheet,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        header_row=header_row,
    )
    notes = list(read.notes)
    if names is not None and names not in read.columns:
        raise InputError(f"{table}: --names: no column '{names}'; {suggest(names, read.columns)}")
    if all(is_number(name) for name in read.columns):
        notes.append(f"the first row, {', '.join(read.columns)}, is taken as the header")
    asked = [*(higher or ()), *(columns or ()), *(given if isinstance(given, dict) else ())]
    label = _names_column(read, asked, notes) if names is None else names
    criteria = [column for column in read.columns if column != label]
    try:
        used = _named(columns, criteria, "--columns") or criteria
        cells = [[row[name] for name in used] for row in read.rows]
        index = [str(n) if label is None else row[label] for n, row in enumerate(read.texts, 1)]
        frame = pd.DataFrame(cells, index=index, columns=used, dtype=object)
        result = ranked(frame, given, _named(higher, used, "--higher"))
    except InputError as error:
        faults = error.faults + [
            f"column '{name}' holds no number; leave it out with --columns, or use it for --names"
            for name in ([] if columns or not read.rows else criteria)
            if not any(isinstance(row[name], int | float) for row in read.rows)
        ]
        raise InputError(*(f"{table}: {fault}" for fault in faults)) from None
    notes += result.notes
    if as_json:
        summary = {"criteria": used, "weights": list(result.weights.values())}
        output.print_json(summary | {"ranking": result.ranking.to_dict("records"), "notes": notes})
        return
    rows = result.ranking[["rank", "name", "score"]].to_numpy().tolist()
    output.show_table(["Rank", "Name", "Score"], rows)
    output.say(f"Weights: {', '.join(f'{c} {w:.4f}' for c, w in result.weights.items())}")
    output.show_notes(notes)


def _names_column(read: "ParsedTable", asked: list[str], notes: list[str]) -> str | None:
    """The first column unless it holds measurements; then one of text, if there is any."""
    first = read.columns[0]
    numeric = {
        name: 2 * sum(isinstance(row[name], int | float) for row in read.rows) > len(read.rows)
        for name in read.columns
    }
    if not numeric[first]:
        return first
    cells = [row[first] for row in read.rows]
    counts = any(cells == list(range(base, base + len(cells))) for base in (0, 1))
    wanted = any(first == text or first in map(str.strip, text.split(",")) for text in asked)
    if not wanted and (counts or _NAMING.fullmatch(first)):
        notes.append(f"the first column, '{first}', holds the names and is not a criterion")
        return first
    texts = {name: {row[name] for row in read.texts} for name in numeric if not numeric[name]}
    label = next((name for name in texts if len(texts[name]) == len(cells)), None)
    notes.append(
        f"the first column, '{first}', holds numbers and is a criterion, so the rows are "
        + ("numbered" if label is None else f"named by '{label}'")
        + "; --names chooses a column of names"
    )
    return label


def parse_weights(text: str | None) -> list[float] | dict[str, float] | None:
    if text is None or text == "entropy":
        return None
    parts = [part.rpartition("=") for part in text.split(",")]
    try:
        numbers = [float(number) for _, _, number in parts]
    except ValueError:
        raise InputError(f"--weights {text}: write numbers, such as 0.5,0.3,0.2") from None
    names = [name.strip() for name, _, _ in parts]
    if not any(names):
        return numbers
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"--weights {text}: name each criterion once, or none of them")
    return dict(zip(names, numbers, strict=True))


def _named(texts: list[str] | None, known: list[str], option: str) -> list[str]:
    """A header may itself hold a comma."""
    parts = [
        part for text in texts or () for part in ([text] if text in known else text.split(","))
    ]
    names = [part.strip() for part in parts]
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(f"{option}: no criterion '{n}'; {suggest(n, known)}" for n in unknown))
    return names
