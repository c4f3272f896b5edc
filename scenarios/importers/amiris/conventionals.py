"""AMIRIS's plant builders, as fleets and units that bid their traders' markups."""

import numpy as np

from market.core.arrays import Array
from scenarios.importers.amiris.scenario import AmirisScenario, Attributes, ModelAgent
from scenarios.importers.amiris.series import Hours, time_of
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.national import add_fuel

BUILDERS = ("PredefinedPlantBuilder", "IndividualPlantBuilder")


class Conventionals:
    def __init__(self, draft: Draft, scenario: AmirisScenario, hours: Hours) -> None:
        self._draft, self._scenario, self._hours = draft, scenario, hours
        markets = scenario.of_kind("FuelsMarket")
        self._prices = {
            entry.text("FuelType"): hours.series(entry, "Price")
            * entry.number("ConversionFactor", 1)
            for market in markets
            for entry in market.entries("FuelPrices")
        }

    def add_all(self) -> None:
        """Contracts alone lead from a builder to its operator, and from that to its trader."""
        traded: set[str] = set()
        for builder in self._scenario.of_kind(*BUILDERS):
            operator = self._scenario.receiver(builder, "PowerPlantPortfolio")
            trader = self._scenario.receiver(operator, "MarginalCost")
            if trader is None:
                builder.asked |= set(builder.values)
                self._draft.left_out("agents that no contract leads to a trader", builder.label)
                continue
            if trader.id in traded:
                self._draft.approximated(
                    "a trader's range of markups, for each of its builders apart", trader.label
                )
            traded.add(trader.id)
            self._add(builder, trader)

    def _add(self, builder: ModelAgent, trader: ModelAgent) -> None:
        fuel = self._fuel(builder)
        name = f"{_plain(builder.text('Prototype.FuelType'))} {builder.id}"
        technology: Item = {"name": name}
        if any(markup := [trader.number(f"{end}Markup", 0) for end in ("min", "max")]):
            technology["markup"] = markup
        shared = {"owner": trader.label, "technology": name, "fuel": fuel}
        if builder.kind == "PredefinedPlantBuilder":
            technology |= self._add_fleet(name, builder, shared)
        else:
            for number, plant in enumerate(builder.entries("Plants"), 1):
                self._add_plant(plant.text("Id", f"{name} {number}"), plant, builder, shared)
        if len(technology) > 1:
            self._draft.fields.setdefault("technologies", []).append(technology)

    def _fuel(self, builder: ModelAgent) -> str:
        """A fuel of a case has one emission factor, so a second factor makes a second fuel."""
        if (kind := builder.text("Prototype.FuelType")) not in self._prices:
            raise builder.fault("Prototype.FuelType", f"no FuelsMarket has a price for {kind}")
        co2_t, name = builder.number("Prototype.SpecificCo2EmissionsInTperMWH"), _plain(kind)
        if add_fuel(self._draft, name, self._prices[kind], co2_t)["co2_t_per_mwh"] != co2_t:
            name = add_fuel(self._draft, f"{name} {builder.id}", self._prices[kind], co2_t)["name"]
        return name

    def _available(self, row: Attributes, group: str, usual: Array | float = 1.0) -> Array:
        """A share: less an outage factor since AMIRIS 3, and two availabilities before."""
        hours = self._hours
        if row.has(f"{group}.OutageFactor"):
            return (1 - hours.series(row, f"{group}.OutageFactor")).clip(0, 1)
        keys = f"{group}.PlannedAvailability", f"{group}.UnplannedAvailabilityFactor"
        planned, unplanned = (hours.series(row, key, 1) for key in keys)
        return (planned * unplanned).clip(0, 1) if any(map(row.has, keys)) else planned * usual

    def _add_fleet(self, name: str, builder: ModelAgent, shared: Item) -> Item:
        """Gives the series of its technology."""
        draft, hours = self._draft, self._hours
        installed_mw = hours.by_year(hours.series(builder, "InstalledPowerInMW"))
        if not (capacity_mw := float(installed_mw.max())):
            builder.asked |= set(builder.values)
            draft.left_out("agents with no capacity", builder.label)
            return {}
        ends = [hours.by_year(hours.series(builder, f"Efficiency.{e}imal")) for e in ("Max", "Min")]
        if any(np.ptp(each) for each in (installed_mw, *ends)):
            draft.approximated(
                "a fleet that changes by year, by its greatest size, outages and mean efficiency",
                name,
            )
        draft.approximated("a fleet's smaller last block is its least efficient, not its most")
        draft.add(
            "fleets",
            name,
            **shared,
            capacity_mw=capacity_mw,
            unit_mw=builder.positive("BlockSizeInMW"),
            efficiency=[float(end.mean()) for end in ends],
            price=hours.mean(builder, "Prototype.OpexVarInEURperMWH", 0) or None,
            start_cost_per_mw=builder.number("Prototype.CyclingCostInEURperMW", 0) or None,
        )
        built = installed_mw / capacity_mw
        must_run = hours.series(builder, "Prototype.MustRunFactor", 0).clip(0, 1)
        shares = {"outage": 1 - built * self._available(builder, "Prototype")}
        shares["must_run"] = built * must_run
        return {
            f"{kind}_share": draft.stated("shares", f"{name} {kind}", share.round(12))
            for kind, share in shares.items()
            if share.any()
        }

    def _add_plant(self, name: str, plant: Attributes, builder: ModelAgent, shared: Item) -> None:
        draft, hours, mw = self._draft, self._hours, plant.number("NetCapacityInMW")

        def own(key: str) -> tuple[Attributes, str]:
            builder.asked.add(f"Prototype.{key}")
            overridden = plant.has(f"Override.{key}")
            return (plant, f"Override.{key}") if overridden else (builder, f"Prototype.{key}")

        active = np.ones(len(hours.times), bool)
        if plant.has("ActivationTime"):
            active &= hours.times >= time_of(plant, "ActivationTime")
        if plant.has("DeactivationTime"):
            active &= hours.times < time_of(plant, "DeactivationTime")
        share = active * self._available(plant, "Override", self._available(builder, "Prototype"))
        must_run = np.minimum(hours.series(*own("MustRunFactor"), 0).clip(0), share)
        draft.add(
            "generators",
            name,
            **shared,
            efficiency=plant.positive("Efficiency"),
            blocks=[{"mw": mw, "price": hours.mean(*own("OpexVarInEURperMWH"), 0)}],
            start_cost=mw * hours.mean(*own("CyclingCostInEURperMW"), 0) or None,
            available_mw=draft.stated("shares", name, share, mw) if share.min() < 1 else None,
            must_run_mw=draft.stated("shares", name, must_run, mw) if must_run.any() else None,
        )


def _plain(name: str) -> str:
    return name.lower().replace("_", " ")
