"""Comparing one agent's strategies on the same weather."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd

from market.errors import InputError, suggest
from scenarios.case import Case
from simulation.cases import CaseLike, load_case
from simulation.studies.engine import Engine, Execution
from simulation.studies.jobs import Job
from simulation.studies.measures import Notes, add, measure_run
from simulation.studies.options import Choice, StrategyLike, days_and_seed, parse_strategies
from simulation.studies.payoffs import payoff_table
from simulation.studies.seeds import check_counts, data_days_table, seed_changes
from simulation.studies.statistics import CONFIDENCE, ONE_SEED, SAME_SEEDS, Interval, interval
from simulation.studies.study import Study, records_of

MEASURES = (
    "profit",
    "cvar",
    "flexibility_mwh",
    "customer_bills",
    "system_cost",
    "consumer_bills",
    "spilled_mwh",
    "shed_mwh",
    "mean_price",
    "mean_real_time_price",
)
Cell = tuple[int, int | None]
"""The agent's strategy, and the rival's; None is the one that the case gives it."""


def compare(
    case: CaseLike,
    agent: str,
    strategies: str | Sequence[StrategyLike],
    seeds: int = 5,
    days: int | None = None,
    *,
    seed: int | None = None,
    warm_up: int = 0,
    alpha: float = 0.95,
    rival: str | bool = True,
    rival_strategies: str | Sequence[StrategyLike] | None = None,
    **execution: Unpack[Execution],
) -> Study:
    """Run each strategy on each seed. Figures are for a day, and differences are from the first.

    With a `rival`, every strategy also meets each of the rival's, which are the same unless
    given. True picks the other aggregator, where the agent is one of exactly two.
    """
    loaded = load_case(case, days_and_seed(days, seed))
    check_counts(seeds, warm_up, loaded.days)
    if not 0 <= alpha < 1:
        raise InputError(f"alpha: must be at least 0 and below 1, not {alpha}")
    choices = _choices(loaded, agent, strategies)
    other, against, notes = _rival(loaded, agent, rival, rival_strategies, strategies)
    question = {"agent": agent, "strategies": [choice.label for choice in choices], "seeds": seeds}
    question |= {"days": loaded.days, "warm_up": warm_up, "alpha": alpha, "rival": other}
    asked = question | {"rival_strategies": [choice.label for choice in against]}
    with Engine("compare", loaded, asked, **execution) as engine:
        draws, told = seed_changes(engine.world, seeds)
        usual = (
            loaded.agents[other].model_dump()
            if other in loaded.agents
            else {"strategy": "truthful"}
        )
        same = next((j for j, choice in enumerate(against) if choice.fields == usual), None)
        cells: list[Cell] = [(i, same) for i in range(len(choices))]
        cells += [(i, j) for i, j in np.ndindex(len(choices), len(against)) if j != same]
        arguments = {"warm_up": warm_up, "agent": agent, "alpha": alpha}
        changes = {
            (i, j): _agents(
                loaded,
                {agent: choices[i].fields}
                | ({other: against[j].fields} if other and j is not None else {}),
            )
            for i, j in cells
        }
        jobs = {}
        for (place, draw), (i, j) in product(enumerate(draws), cells):
            label = {"variant": i, "strategy": choices[i].label, "seed": draw["seed"]}
            label |= {} if j is None else {"against": against[j].label}
            job = Job(label, measure_run, changes[i, j] | draw, arguments)
            jobs[job.key] = (job, i, j, place)
        profits = np.full((len(choices), len(against), 2, seeds), np.nan)
        runs, sources, daily = [], [dict[str, float]() for _ in choices], Notes()
        for job, answer in engine.run(job for job, *_ in jobs.values()):
            _, i, j, place = jobs[job.key]
            daily.add(answer)
            if j is not None:
                profits[i, j, :, place] = answer["profits"][agent], answer["profits"][other]
            if j == same:
                figures = (answer["figures"][measure] for measure in (*MEASURES, "gap_cost"))
                runs.append((i, choices[i].label, draws[place]["seed"], *figures))
                add(sources[i], answer["sources"])
        tables = _tables(runs, sources, choices, loaded.days - warm_up)
        verdicts = list(_verdicts(tables, seeds))
        summary = question | {"confidence": CONFIDENCE, "verdicts": verdicts}
        if other:
            names = ([choice.label for choice in listed] for listed in (choices, against))
            tables["payoffs"] = payoffs = payoff_table(profits, *names)
            stable = payoffs[payoffs["equilibrium"]]
            summary["equilibria"] = records_of(stable[["strategy", "rival_strategy", "certain"]])
        summary |= {name: records_of(table) for name, table in tables.items() if name != "runs"}
        notes += _cautions(tables["runs"], seeds, (loaded.days - warm_up) * (1 - alpha))
        notes += [*_inherited(loaded, agent, choices), *told]
        notes += [*engine.world.notes(loaded.days), *daily]
        return engine.finish(tables | data_days_table(engine.world, draws), summary, notes)


def _agents(case: Case, chosen: dict[str, Any]) -> dict[str, Any]:
    """The whole section is set, since an owner's name may hold dots."""
    return {"agents": case.to_dict().get("agents", {}) | chosen}


def _choices(case: Case, owner: str, given: str | Sequence[StrategyLike]) -> list[Choice]:
    if owner not in case.owners():
        raise InputError(f"unknown agent '{owner}'; {suggest(owner, case.owners())}")
    choices = parse_strategies(given, case, owner)
    for choice in choices:
        load_case(case, _agents(case, {owner: choice.fields}))
    return choices


def _rival(
    case: Case,
    agent: str,
    rival: str | bool,
    own: str | Sequence[StrategyLike] | None,
    agents: str | Sequence[StrategyLike],
) -> tuple[str | None, list[Choice], list[str]]:
    """The rival if there is one, its distinct strategies, and notes."""
    if rival == agent:
        raise InputError(f"the rival must be another owner than {agent}")
    pair = {asset.agent for asset in case.aggregators}
    found = min(pair - {agent}) if rival is True and len(pair) == 2 and agent in pair else None
    other = rival if isinstance(rival, str) else found
    if other is None:
        if own is not None:
            raise InputError("the rival's strategies need a rival; name it with --rival")
        return None, [], []
    try:
        against = list({c.label: c for c in _choices(case, other, own or agents)}.values())
    except InputError as error:
        if found is None or own is not None:
            raise
        return None, [], [f"there is no payoff table against {other}: {error}"]
    return (None, [], []) if found and own is None and len(against) < 2 else (other, against, [])


def _tables(
    runs: list[tuple[Any, ...]], sources: list[dict[str, float]], choices: list[Choice], days: int
) -> dict[str, Any]:
    keys = ["variant", "strategy", "seed"]
    by_run = pd.DataFrame(runs, columns=[*keys, *MEASURES, "gap_cost"])
    by_run = by_run.sort_values(["variant", "seed"], ignore_index=True)
    each = [by_run[by_run["variant"] == i].set_index("seed") for i in range(len(choices))]
    rows, differences = [], []
    for i, (choice, mine) in enumerate(zip(choices, each, strict=True)):
        who = {"variant": i, "strategy": choice.label}
        paired = {m: interval(mine[m] - each[0][m], len(choices) - 1) for m in MEASURES}
        means = {m: interval(mine[m]).mean for m in (*MEASURES, "gap_cost")}
        profit = means.pop("profit")
        rows.append(
            who
            | {
                "mean_profit": profit,
                **_difference(paired["profit"]),
                "total_profit": profit * days,
            }
            | means
            | {"seeds": len(mine)}
        )
        differences += [who | {"measure": m} | _difference(paired[m]) for m in MEASURES if i]
    amounts = [
        (i, choice.label, source, total / len(each[i]))
        for i, choice in enumerate(choices)
        for source, total in sorted(sources[i].items())
    ]
    columns = [*keys[:2], "measure", *_difference(Interval(0, 0, 0))]
    return {
        "rows": pd.DataFrame(rows),
        "differences": pd.DataFrame(differences, columns=columns),
        "sources": pd.DataFrame(amounts, columns=[*keys[:2], "source", "amount"]),
        "runs": by_run,
    }


def _difference(found: Interval) -> dict[str, Any]:
    figures = {"difference": found.mean, "ci_low": found.low, "ci_high": found.high}
    return figures | {"distinct": found.excludes_zero}


def _verdicts(tables: dict[str, Any], seeds: int) -> Iterator[str]:
    first, *others = tables["rows"].itertuples()
    for row in others:
        pair = f"{row.strategy} and {first.strategy}"
        if np.isnan(row.difference):
            yield f"{pair} cannot be compared: no seed ran for both"
        elif np.isnan(row.ci_low):
            yield f"{pair} cannot be told apart on one seed"
        elif row.distinct:
            more = f"{abs(row.difference):,.2f} a day {'more' if row.difference > 0 else 'less'}"
            yield f"{row.strategy} earns {more} than {first.strategy}"
        elif row.ci_low == row.ci_high:
            yield f"{pair} cannot be told apart: they earn the same on every seed"
        else:
            yield f"{pair} cannot be told apart in profit with {seeds} seeds"
        change, gap = abs(row.system_cost - first.system_cost), max(row.gap_cost, first.gap_cost)
        if 0 < change < gap:
            yield (
                f"the difference in system cost between {pair}, {change:,.2f} a day, is smaller"
                f" than the solver's proven gap, {gap:,.2f}"
            )


def _cautions(runs: Any, seeds: int, tail_days: float) -> Iterator[str]:
    if seeds == 1:
        yield ONE_SEED
    elif (
        runs["seed"].nunique() > 1
        and len(runs.drop_duplicates(["variant", *MEASURES])) == runs["variant"].nunique()
    ):
        yield SAME_SEEDS
    if tail_days <= 1 + 1e-9:
        yield "with so few days, a run's CVaR is the profit of its worst day"


def _inherited(case: Case, agent: str, choices: Sequence[Choice]) -> Iterator[str]:
    current = case.agents.get(agent)
    if (
        current
        and current.parameters
        and any(c.fields["strategy"] == current.strategy for c in choices)
    ):
        yield f"{current.strategy} takes the parameters not given here from agents.{agent}"
