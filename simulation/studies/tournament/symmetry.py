"""Which owners could trade places without changing the case."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from scenarios.case.schema import Case

NAMING = ("name", "owner", "seller", "buyer", "buyers", "farm")
"""The fields that are known to hold the name of an owner or an asset."""


def interchangeable(case: Case, choices: Mapping[str, Any]) -> list[list[int]]:
    """The places of the owners in `choices`, in groups. Its values are their lists of strategies.

    Two swaps that share an owner imply a third, so each is tried against a group's first only.
    """
    data, owners = _plain(case, choices), list(choices)
    groups: list[list[int]] = []
    for place, owner in enumerate(owners):
        for group in groups:
            first = owners[group[0]]
            if choices[first] == choices[owner] and _can_swap(case, data, first, owner):
                group.append(place)
                break
        else:
            groups.append([place])
    return groups


def _plain(case: Case, players: Mapping[str, Any]) -> dict[str, Any]:
    """The case with every asset's owner stated, and without what the players will replace."""
    data: dict[str, Any] = case.to_dict() | {"name": "", "description": ""}
    data["agents"] = {k: v for k, v in data.get("agents", {}).items() if k not in players}
    owner_of = {asset.name: asset.agent for asset in case.assets()}
    for section in {section for section, _ in case.placed_assets()} & data.keys():
        data[section] = [own | {"owner": owner_of.get(own["name"])} for own in data[section]]
    return data


def _can_swap(case: Case, data: Mapping[str, Any], first: str, second: str) -> bool:
    """A name in any other field may mean the owner, or a bus or a column that is spelled like it.
    So the case must stay the same both when such names are swapped and when they are not."""
    mine, theirs = (_asset_names(case, owner) for owner in (first, second))
    if len(mine) != len(theirs):
        return False
    pairs = {(first, second), *zip(mine, theirs, strict=True)}
    pairs |= {(b, a) for a, b in pairs}
    if len(names := dict(pairs)) < len(pairs):
        return False
    before = _swapped(data, {}, False)
    return all(_swapped(data, names, everywhere) == before for everywhere in (False, True))


def _asset_names(case: Case, owner: str) -> list[str]:
    """In an order that their names do not decide."""
    own = [asset for asset in case.assets() if asset.agent == owner]
    own.sort(key=lambda a: (type(a).__name__, a.model_dump_json(exclude={"name", "owner"})))
    return [asset.name for asset in own]


def _swapped(
    data: Any, names: Mapping[str, str], everywhere: bool, path: Sequence[str] = ()
) -> Any:
    """The order of a section's entries, and of a list of names, means nothing, so it is sorted."""
    if isinstance(data, Mapping):
        return {
            names.get(k, k) if everywhere else k: _swapped(v, names, everywhere, (*path, k))
            for k, v in data.items()
        }
    naming = bool(path) and path[-1] in NAMING
    if isinstance(data, list):
        items = [_swapped(item, names, everywhere, path) for item in data]
        section = len(path) == 1 and all(isinstance(item, Mapping) for item in items)
        unordered = section or naming
        return sorted(items, key=lambda x: json.dumps(x, sort_keys=True)) if unordered else items
    return names.get(data, data) if isinstance(data, str) and (everywhere or naming) else data
