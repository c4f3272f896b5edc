"""scenario.yaml with what it includes: agents, their attributes, and the contracts between them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from glob import glob
from pathlib import Path
from typing import Any

from market.core.errors import InputError
from scenarios.importers.common.rows import Row, locate
from scenarios.readers import load_yaml
from scenarios.readers.files.cells import shown
from scenarios.readers.files.yaml_files import Include

MOST_FILES = 2000


class Attributes(Row):
    """Nested attributes under dotted keys, such as `Prototype.FuelType`."""

    def __init__(self, place: str, values: Any) -> None:
        if not isinstance(values, dict):
            raise InputError(f"{place}: must hold names, each with a colon and its value")
        super().__init__(place, dict(_flat(values)))
        self.entries_read: list[tuple[str, Attributes]] = []

    def entries(self, key: str) -> list["Attributes"]:
        """Of a list of blocks, which may be absent."""
        listed = self.raw(key) if self.has(key) else []
        if not isinstance(listed, list):
            raise self.fault(key, "must be a list")
        found = [Attributes(f"{self.place}, {key} {n}", each) for n, each in enumerate(listed, 1)]
        self.entries_read += [(key, each) for each in found]
        return found

    def either(self, *keys: str) -> str:
        """Whichever of an attribute's names it has, or else the first."""
        return next((key for key in keys if self.has(key)), keys[0])

    def unused(self) -> Iterator[str]:
        """Those that nothing asked for, and that are not zero."""
        yield from self.unread(key for key, value in self.values.items() if value)
        for key, entry in self.entries_read:
            yield from (f"{key}.{inner}" for inner in entry.unused())


def _flat(values: Mapping[Any, Any], lead: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        inner = {str(k).lower(): v for k, v in value.items()} if isinstance(value, dict) else {}
        if wrapped := inner.keys() & {"value", "values"}:  # with metadata beside it
            yield from _flat({key: inner[min(wrapped)]}, lead)
        elif isinstance(value, dict):
            yield from _flat(value, f"{lead}{key}.")
        elif str(key).lower() != "metadata":
            yield f"{lead}{key}", value


class ModelAgent(Attributes):
    def __init__(self, path: Path, entry: Row) -> None:
        self.kind, self.id = entry.text("Type"), entry.identifier("Id")
        self.label = f"{self.kind} {self.id}"
        given = entry.raw("Attributes") if entry.has("Attributes") else {}
        super().__init__(f"{path}, {self.label}", given)


class AmirisScenario:
    def __init__(self, source: Path) -> None:
        path = source if source.is_file() else locate(source, "scenario.yaml")
        if path is None:
            raise InputError(f"{source}: is not AMIRIS's scenario.yaml, or a folder that holds it")
        self.path, self._files_read = path, 0
        self._top = _row(str(path), load_yaml(path, includes=True))
        self.general = Attributes(f"{path}, GeneralProperties", self._section("GeneralProperties"))
        self.agents: dict[str, ModelAgent] = {}
        for entry in self._entries("Agents"):
            agent = ModelAgent(path, entry)
            if self.agents.setdefault(agent.id, agent) is not agent:
                raise InputError(f"{agent.place}: another agent has the same Id")
        self._receivers = defaultdict[tuple[str, str], list[str]](list)
        for contract in self._entries("Contracts"):
            for sender, receiver in _pairs(contract):
                self._receivers[sender, contract.text("ProductName").lower()].append(receiver)

    def of_kind(self, *kinds: str) -> list[ModelAgent]:
        return [agent for agent in self.agents.values() if agent.kind in kinds]

    def receiver(self, sender: ModelAgent | None, *products: str) -> ModelAgent | None:
        """The first agent to which it sends one of these."""
        ids = (i for p in products for i in self._receivers[sender.id, p.lower()]) if sender else ()
        return next((self.agents[each] for each in ids if each in self.agents), None)

    def _section(self, key: str) -> Any:
        return self._resolved(self._top.raw(key), (self.path.resolve(),))

    def _entries(self, key: str) -> list[Row]:
        if not isinstance(listed := self._section(key), list):
            raise self._top.fault(key, "must be a list")
        return [_row(f"{self.path}, {key} {n}", each) for n, each in enumerate(_leaves(listed), 1)]

    def _resolved(self, value: Any, within: tuple[Path, ...]) -> Any:
        if isinstance(value, dict):
            return {key: self._resolved(each, within) for key, each in value.items()}
        if isinstance(value, list):
            return [self._resolved(each, within) for each in value]
        return self._included(value.value, within) if isinstance(value, Include) else value

    def _included(self, what: Any, within: tuple[Path, ...]) -> Any:
        """A file, or a pattern and a key in its files. Lists are joined, and so are mappings."""
        pattern, *keys = what if isinstance(what, list) and what else [what]
        place = f"{within[-1]}: !include {shown(pattern)}"
        if not isinstance(pattern, str):
            raise InputError(f"{place}: give a file, or a list of a pattern and a key")
        parts = []
        for path in self._matches(pattern, within[-1].parent, place):
            self._files_read += 1
            if path in within or len(within) > 20 or self._files_read > MOST_FILES:
                raise InputError(f"{place}: includes itself, or too many files")
            part = load_yaml(path, includes=True)
            for key in filter(None, str(keys[0]).split(":") if keys else ()):
                part = _row(str(path), part).raw(key)
            parts.append(self._resolved(part, (*within, path)))
        if all(isinstance(part, dict) for part in parts):
            return {key: value for part in parts for key, value in part.items()}
        return parts[0] if len(parts) == 1 else _leaves(parts)

    def _matches(self, pattern: str, beside: Path, place: str) -> list[Path]:
        for folder in (beside, self.path.parent):
            names = sorted(glob(pattern.replace("\\", "/"), root_dir=folder, recursive=True))  # noqa: PTH207
            paths = [locate(folder, pattern)] if not names else [folder / name for name in names]
            if found := [p.resolve() for p in paths if p and not p.name.startswith("IGNORE_")]:
                return found
        raise InputError(f"{place}: there is no such file")


def _row(place: str, values: Any) -> Row:
    if not isinstance(values, dict):
        raise InputError(f"{place}: must hold names, each with a colon and its value")
    return Row(place, {str(key): value for key, value in values.items()})


def _leaves(value: Any) -> list[Any]:
    return (
        [leaf for each in value for leaf in _leaves(each)] if isinstance(value, list) else [value]
    )


def _pairs(contract: Row) -> Iterator[tuple[str, str]]:
    """Two lists are paired in order, and one id is paired with each of a list."""

    def pair(senders: Any, receivers: Any) -> Iterator[tuple[str, str]]:
        both = [side if isinstance(side, list) else [side] for side in (senders, receivers)]
        if not isinstance(senders, list) and not isinstance(receivers, list):
            yield str(senders), str(receivers)
            return
        count = max(map(len, both))
        if any(len(side) not in (1, count) for side in both):
            raise contract.fault("ReceiverId", "its list and that of SenderId differ in length")
        for n in range(count):
            yield from pair(*(side[n % len(side)] for side in both))

    return pair(contract.raw("SenderId"), contract.raw("ReceiverId"))
