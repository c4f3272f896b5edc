"""When a strategy, or one of its settings, has no effect."""

from collections.abc import Iterator
from math import prod
from typing import Any

from agents.aggregator import strategies as aggregator
from agents.best_response.thermal import ThermalBestResponse
from agents.industry.strategies import Flexible
from agents.knowledge.expectations import Forecasting
from agents.learning import BanditSettings, QLearningSettings, RothErevSettings
from agents.learning.grid import settings_of
from agents.strategy import Strategy
from agents.thermal.conduct import Conduct
from agents.thermal.strategies import LearningFirm, Markup
from agents.wind.strategies import CvarProducer, Forecast, Learning, Quantile
from market.core.parameters import Parameters
from scenarios.assets import Asset
from simulation.notes.facts import CaseFacts, Conditions, Idle, is_plug_in
from simulation.notes.idle_market import NO_RESERVE, under


def parts(facts: CaseFacts) -> Iterator[tuple[str, str, Parameters, Conditions]]:
    for owner in sorted(facts.case.agents):
        for role, chosen in facts.strategies[owner].items():
            if type(chosen) is Strategy or is_plug_in(chosen):
                continue
            assets = [a for a in facts.assets if a.agent == owner and a.role == role]
            if reason := _nothing_to_choose(role, assets, facts):
                whole = iter([Idle("strategy", True, reason)])
                yield "agents.", owner, facts.case.agents[owner], whole
                yield "agents.", owner, chosen.settings, _all(chosen.settings, reason)
                continue
            yield "agents.", owner, chosen.settings, _of_strategy(chosen, assets, facts)
            for field in ("learning", "learner_settings"):
                if given := getattr(chosen.settings, field, None):
                    learning = settings_of(chosen.settings.learner, given, field)
                    yield f"agents.{field}.", owner, learning, _of_learner(learning)


def _all(settings: Parameters, reason: str, but: tuple[str, ...] = ()) -> Conditions:
    yield Idle(" ".join(f for f in type(settings).model_fields if f not in but), True, reason)


def _nothing_to_choose(role: str, assets: list[Any], facts: CaseFacts) -> str | None:
    if not assets:
        return "the owner's assets have no size"
    if all(map(facts.is_exempt, assets)) and facts.follows(assets[0], Forecast):
        return "the operator schedules wind that is exempt from imbalance"
    if facts.design == "replay" and facts.follows(assets[0], ThermalBestResponse):
        return "no offer moves a replayed price, so its best offers are its costs"
    if role == "aggregator" and not any(asset.reserve for asset in assets):
        return "there is no flexible pool under `reserve`"
    if role == "industry" and not any(asset.work() for asset in assets):
        return "the industry has no processes"
    if facts.follows(assets[0], Flexible, aggregator.Reserve) and not any(
        map(facts.sold_by, assets)
    ):
        return None if facts.offered_by(assets[0]) and facts.design != "auction" else NO_RESERVE
    return None


def _of_strategy(chosen: Strategy, assets: list[Asset], facts: CaseFacts) -> Conditions:
    settings, sells = chosen.settings, any(map(facts.sold_by, assets))
    if isinstance(chosen, Markup | LearningFirm):
        yield Idle("reserve_markup reserve_adder reserve_withholding", not sells, NO_RESERVE)
        paid = any(any(asset.costs_of_reserve().values()) for asset in assets)
        yield Idle("reserve_markup", not paid, "every reserve_price that it would mark up is 0")
    if isinstance(chosen, LearningFirm):
        grids = [values for name in Conduct._fields if (values := getattr(settings, name))]
        if grids and prod(len(set(values)) for values in grids) == 1:
            yield from _all(settings, "there is only one action to learn", but=Conduct._fields)
        yield from _of_learner(settings)
    if isinstance(chosen, ThermalBestResponse):
        yield Idle("boldness", settings.chooses == "quantities", "it names no prices")
    if isinstance(chosen, Flexible):
        one = len(set(settings.adder)) == 1
        yield Idle("learner learner_settings", one, "there is only one action to learn")
    if isinstance(chosen, Quantile | CvarProducer | Learning):
        yield from _of_wind(chosen, assets, facts)
    if isinstance(chosen, aggregator.PoolStrategy):
        yield from _of_pool(chosen, sells, facts)
    if isinstance(settings, Forecasting):
        yield from under("forecast", _of_forecast(chosen, facts))


def _of_learner(settings: Parameters) -> Conditions:
    if isinstance(settings, BanditSettings | QLearningSettings):
        flat = settings.exploration <= settings.min_exploration
        yield Idle("exploration_half_life", flat, "exploration starts at min_exploration")
    if isinstance(settings, RothErevSettings):
        yield Idle("reach", not settings.experimentation, "experimentation is 0")
        yield Idle("experimentation", not settings.reach, "reach is 0")


def _of_wind(chosen: Strategy, farms: list[Asset], facts: CaseFacts) -> Conditions:
    settings, forecasts = chosen.settings, facts.world.forecasts
    if not any(farm.name in (*forecasts.made, *forecasts.given) for farm in farms):
        yield from _all(settings, "the owner's wind is certain, so every quantile is its forecast")
    if isinstance(chosen, Quantile):
        fixed = settings.quantile is not None and not facts.has_contracts
        yield Idle("forecast", fixed, "a fixed quantile needs no forecast of prices")
    if isinstance(chosen, CvarProducer):
        yield Idle("alpha", not settings.beta, "beta is 0")
        yield Idle("price_scenarios", settings.dependent, "`dependent` sets their number")


def _of_pool(chosen: Strategy, sells: bool, facts: CaseFacts) -> Conditions:
    if isinstance(chosen, aggregator.Reserve):
        yield Idle("price_impact", not sells, NO_RESERVE)
    elif isinstance(chosen, aggregator.Tariff | aggregator.DemandBid):
        yield Idle("price_impact", facts.design == "replay", "replayed prices do not move")
    elif isinstance(chosen.settings, aggregator.IncentiveSettings):
        neutral = chosen.settings.price_impact and not getattr(chosen.settings, "beta", 0)
        yield Idle("scenarios", neutral, "with price_impact, scenarios serve only to weigh risk")
    if isinstance(chosen, aggregator.CvarAggregator):
        yield Idle("alpha", not chosen.settings.beta, "beta is 0")
    if isinstance(chosen, aggregator.Reserve):
        yield Idle("markup", not sells, NO_RESERVE)
    if isinstance(chosen, aggregator.AdaptiveAggregator):
        yield Idle("markups", not sells, NO_RESERVE)


def _of_forecast(chosen: Strategy, facts: CaseFacts) -> Conditions:
    settings = chosen.settings
    if settings.forecast.method not in ("smoothing", "arima"):
        return
    smoothing = settings.forecast.method == "smoothing"
    yield Idle("ar_order differences ma_order", smoothing, "the forecast's method is `smoothing`")
    wind_cvar = isinstance(chosen, CvarProducer)
    joint = wind_cvar and settings.dependent
    yield Idle("wind_correlation", not joint, "only wind's `cvar` with `dependent` uses it")
    draws = wind_cvar or (isinstance(chosen, aggregator.CvarAggregator) and settings.beta)
    paper = hasattr(chosen, "contract_share") and facts.case.contracts.terms == "paper"
    no_draws = "the strategy draws no scenarios of prices"
    yield Idle("prior_error", not (draws or paper), no_draws)
    prices_only = chosen.role in ("storage", "industry") or isinstance(chosen, aggregator.Tariff)
    if isinstance(chosen, aggregator.DemandBid):
        pools = [pool for pool in facts.pools if facts.strategy(pool) is chosen]
        prices_only = not any(p.reserve and p.reserve.recovery == "strict" for p in pools)
    unlearned = prices_only or facts.rules.imbalance.rule == "factor"
    why = f"{no_draws}, and expects nothing of real-time prices"
    yield Idle("prior_days", unlearned and not (draws or paper), why)
