"""Tying a case's assets to its fuels, its technologies and one another."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from scenarios.assets import Asset
from scenarios.assets.generator import Generator
from scenarios.assets.load import Load
from scenarios.assets.neighbour import NeighbourSupply
from scenarios.assets.technology import Commons, EfficiencyOrder, Fuel, Standing, Technology
from scenarios.assets.wind_farm import WindFarm


def commons_of(
    placed: Sequence[tuple[str, Asset]],
    fuels: Sequence[Fuel],
    technologies: Sequence[Technology],
    has_co2_price: bool,
) -> Commons:
    described = {technology.name: technology for technology in technologies}
    units = [a for _, a in placed if isinstance(a, Generator) and a.technology in described]
    forecasts = {
        asset.name: (f"{section}.{asset.name}", field)
        for section, asset in placed
        for kind, field in ((Load, "mw"), (WindFarm, "forecast_mw"))
        if isinstance(asset, kind) and field in asset.series()
    }
    by_name = {fuel.name: fuel for fuel in fuels}
    return Commons(by_name, described, has_co2_price, dict(_standings(units)), forecasts)


def _standings(units: Sequence[Generator]) -> Iterator[tuple[str, Standing]]:
    groups = defaultdict[str | None, list[Generator]](list)
    for unit in sorted(
        units, key=lambda unit: (-(unit.efficiency or 0), unit.first_price, unit.name)
    ):
        if not (unit.is_empty or isinstance(unit, NeighbourSupply)):
            groups[unit.technology].append(unit)
    for group in groups.values():
        ranking = EfficiencyOrder([unit.size_mw for unit in group], [unit.min_mw for unit in group])
        yield from ((unit.name, Standing(ranking, place)) for place, unit in enumerate(group))
