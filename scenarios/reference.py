"""The case's JSON Schema, and the reference page made from it.

`python -m scenarios.reference docs` writes both.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from scenarios.case.schema import case_type
from scenarios.case.table_sections import TableFile, list_sections

Schema = dict[str, Any]

_UNITS = {
    "_mw_per_min": "MW/min",
    "_mwh": "MWh",
    "_mw": "MW",
    "_h": "hours",
    "_minutes": "minutes",
    "_days": "days",
    "_deg": "degrees",
    "_limit_s": "seconds",
}
_TYPES = {"string": "text", "boolean": "true or false", "object": "mapping"}
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_INTRODUCTION = """\
# Case file reference

Every field of a case. `python -m scenarios.reference docs` generates this page and
[case.schema.json](case.schema.json); edit the fields' docstrings, not these files.

- A **series** is one number for every period, a list for one day that repeats, or a
  [column of a file](#seriesfile). [series.md](series.md#periods) says how they fit the periods.
- A time in hours is rounded up to whole periods, with a note.
- A list of assets or lines can be a [table in a file](#tablefile).
- Money has no set currency. Energy prices are per MWh, and reserve prices per MW and hour.
- `meltemi list` names the strategies and their parameters.

[own-data.md](own-data.md) is the guide, and shows how to use the schema in an editor.
"""


class _Generator(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> Schema:
        """A bus may be written 7, without quotes."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value


def case_schema() -> Schema:
    """It covers the kinds of asset that are registered now, and the short forms of fields."""
    models: list[Any] = [(case_type(), "validation"), (TableFile, "validation")]
    parts = models_json_schema(models, schema_generator=_Generator)[1]["$defs"]
    case, table = parts.pop("Case"), {"$ref": "#/$defs/TableFile"}
    for name, field in case["properties"].items():
        if name in list_sections(case_type()):
            field["items"] = {"anyOf": [field["items"], table]}
            _also(field, table)
        if "$ref" in field:  # pydantic drops a description that only repeats its model's
            field.setdefault("description", parts[next(_references(field))]["description"])
        _also(field, {"type": "null"})
    market = parts["Market"]["properties"]
    _also(market["imbalance"], {"type": "string"})
    _also(market["reserve"], market["reserve"]["items"])
    head = {"$schema": _Generator.schema_dialect, **case, "title": "Meltemi case"}
    return head | {"$defs": dict(sorted(parts.items()))}


def _also(field: Schema, form: Schema) -> None:
    shape = {key: field.pop(key) for key in list(field) if key not in ("description", "default")}
    forms = shape.get("anyOf", [shape])
    field["anyOf"] = forms if form in forms else [*forms, form]


def schema_text() -> str:
    return json.dumps(case_schema(), indent=1) + "\n"


def reference_page() -> str:
    """A section for each kind of mapping, in the order in which the case first uses them."""
    schema = case_schema()
    pages, queue = [_INTRODUCTION, _section("Case", schema)], [schema["properties"]]
    seen: list[str] = []
    for holder in queue:
        for name in _references(holder):
            if name not in seen:
                seen.append(name)
                queue.append(schema["$defs"][name])
                pages.append(_section(name, schema["$defs"][name]))
    return "\n".join(pages)


def _references(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and "$ref" in node:
        yield node["$ref"].rpartition("/")[2]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _references(inner)


def _section(title: str, model: Schema) -> str:
    lines = [f"## {title}", "", _one_line(model.get("description", "")), ""]
    lines += ["| Field | Value | Unit | Default | Meaning |", "|---|---|---|---|---|"]
    for name, field in model.get("properties", {}).items():
        unit = next((unit for end, unit in _UNITS.items() if f"_{name}".endswith(end)), "")
        default = "" if field.get("default") in (None, "") else f"`{json.dumps(field['default'])}`"
        default = "required" if name in model.get("required", ()) else default.replace('"', "")
        meaning = _one_line(field.get("description", "")).replace("|", r"\|")
        lines.append(f"| `{name}` | {_value(field)} | {unit} | {default} | {meaning} |")
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _value(field: Schema) -> str:
    if "$ref" in field:
        name = next(_references(field))
        return f"[{name}](#{name.lower()})"
    if forms := field.get("anyOf") or field.get("oneOf"):
        if {"$ref": "#/$defs/SeriesFile"} in forms:
            return "series"
        unsaid = ({"type": "null"}, {"$ref": "#/$defs/TableFile"})
        return " or ".join(_value(form) for form in forms if form not in unsaid)
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum") or [field["const"]])
    kind = field.get("type", "any")
    if kind == "array":
        items: Schema = field.get("items") or next(iter(field.get("prefixItems", ())), {})
        return f"{'pair' if 'prefixItems' in field else 'list'} of {_value(items)}"
    if kind == "object" and isinstance(inner := field.get("additionalProperties"), dict):
        return f"mapping to {_value(inner)}"
    kind = field.get("format") or (kind[0] if isinstance(kind, list) else kind)
    limits = [f"{sign} {field[key]:g}" for key, sign in _LIMITS.items() if key in field]
    return f"{_TYPES.get(kind, kind)} {', '.join(limits)}".strip()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "docs")
    (folder / "case.schema.json").write_text(schema_text(), encoding="utf-8", newline="\n")
    (folder / "case-file.md").write_text(reference_page(), encoding="utf-8", newline="\n")
