"""The first day of a case, as the operator's studies clear it again and again."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from market.clearing import CLEARING_MODELS
from market.clearing.optimising import StochasticClearing
from market.core.arrays import Array
from market.core.awards import PRODUCTS, Clearing
from market.core.errors import InputError
from market.core.notes import collected_notes
from market.core.rules import Mitigation, Risk
from market.core.scenarios import Scenarios
from market.offers import Offer
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.world import World
from simulation.model import MarketModel
from simulation.notes import case_notes

if TYPE_CHECKING:
    from market.inspection import Plan, Solved


class OneDay:
    """The offers are made once, and every clearing shares the compiled models."""

    def __init__(self, case: Case, files: DataFiles) -> None:
        from market.inspection import Inspector  # brings Pyomo, which only a worker needs

        model = MarketModel(case, effort="exact", files=files)
        with collected_notes() as told:
            published = model.contract(model.forecast())
            model.offer(published)
        offered = [offer for owner in model.owners.values() for offer in owner.offers]
        self.offers, _, notes = model.operator.admit(offered, published)
        self.world, self.scenarios, self.risk = model.world, published.scenarios, case.operator.risk
        self.notes = [*notes, *(note for division in model.divisions for note in division.notes())]
        self.notes += told
        design = model.operator.design
        assert isinstance(design, StochasticClearing)
        self._inspector = Inspector(design)

    def solve(
        self,
        risk: Risk,
        *,
        offers: Sequence[Offer] | None = None,
        scenarios: Scenarios | None = None,
        start: Clearing | None = None,
        held: "Plan | None" = None,
    ) -> "Solved":
        offers, scenarios = offers or self.offers, scenarios or self.scenarios
        with collected_notes() as told:
            solved = self._inspector.solve(offers, scenarios, risk, start, held)
        self.notes += [*solved.clearing.notes, *told]
        if solved.clearing.gap > self.world.rules.gap + 1e-5:
            self.notes.append("a clearing's proven gap is above market.gap")
        return solved

    def with_wind(self, paths_mw: Mapping[str, Array], probabilities: Array) -> Scenarios:
        from market.inspection import substitute

        return substitute(self.scenarios, paths_mw, probabilities)

    def figures(self, solved: "Solved") -> dict[str, Any]:
        """Reserve held (MW times hours), and the energy expected to be spilled and shed."""
        awards = solved.clearing.awards
        demand = [awards[offer.name] for offer in self.offers if offer.consumer is not None]
        mw = {f"{p}_reserve_mwh": [a.reserve(p) for a in awards.values()] for p in PRODUCTS}
        mw["demand_up_reserve_mwh"] = [award.reserve("up") for award in demand]
        mw["spilled_mwh"] = [award.expected_spilled_mw for award in awards.values()]
        mw["shed_mwh"] = [*(a.expected_shed_mw for a in awards.values()), solved.shortfall_mw()]
        sums = {key: sum(map(self.world.axis.energy_mwh, each)) for key, each in mw.items()}
        return {key: round(mwh, 6) + 0.0 for key, mwh in sums.items()} | {
            "gap": solved.clearing.gap
        }


def check_day(world: World, study: str, two_stage: bool) -> list[str]:
    """Refuse a clearing model that the study cannot use, and give the notes on the day."""
    design, notes = CLEARING_MODELS[world.rules.clearing], case_notes(world, 1)
    if not (issubclass(design, StochasticClearing) and (design.two_stage or not two_stage)):
        needed = "stochastic" if two_stage else "stochastic or deterministic"
        raise InputError(
            f"{world.case.source}: market.clearing: `{study}` needs a {needed} clearing, not "
            f"{world.rules.clearing}; use --set market.clearing=stochastic"
        )
    if world.rules.mitigation != Mitigation():
        notes.append("market.mitigation is not applied in this study")
    if hours := world.rules.look_ahead_h:
        notes.append(f"costs and quantities include the look-ahead of {hours} h")
    return notes
