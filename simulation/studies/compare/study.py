"""Comparing one agent's strategies on the same weather."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Unpack

import numpy as np

from market.core.errors import InputError, suggest
from scenarios.case.schema import Case
from simulation.cases import CaseLike, days_and_seed, load_case
from simulation.results.study import Study, plain_rows
from simulation.studies.compare.payoffs import payoff_table
from simulation.studies.compare.tables import MEASURES, cautions, comparison_tables, verdicts
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.jobs import Job
from simulation.studies.engine.options import Choice, StrategyLike, parse_strategies
from simulation.studies.engine.seeds import check_counts, draw_seeds
from simulation.studies.measures.counted import DailyNotes
from simulation.studies.measures.intervals import CONFIDENCE
from simulation.studies.measures.runs import add, counted_runs, measure_run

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
    warm_up: int | None = None,
    alpha: float = 0.95,
    rival: str | bool = True,
    rival_strategies: str | Sequence[StrategyLike] | None = None,
    **execution: Unpack[Execution],
) -> Study:
    """Run each strategy on each seed. Figures are for a day, and differences are from the first.

    With a `rival`, every strategy also meets each of the rival's, which are the same unless
    given. True picks the other aggregator, where the agent is one of exactly two. Without a
    `warm_up`, the days before learners have settled are left out.
    """
    loaded = load_case(case, days_and_seed(days, seed))
    check_counts(seeds, warm_up or 0, loaded.days)
    if not 0 <= alpha < 1:
        raise InputError(f"alpha: must be at least 0 and below 1, not {alpha}")
    choices = _choices(loaded, agent, strategies)
    other, against, notes = _rival(loaded, agent, rival, rival_strategies, strategies)
    question = {"agent": agent, "strategies": [choice.label for choice in choices], "seeds": seeds}
    question |= {"days": loaded.days, "warm_up": warm_up or 0, "alpha": alpha, "rival": other}
    asked = question | {"rival_strategies": [choice.label for choice in against]}
    with Engine("compare", loaded, asked, **execution) as engine:
        draws, told, windows = draw_seeds(engine.world, seeds)
        own = loaded.agents.get(other or "")
        usual = {"strategy": "truthful"} | (own.model_dump(exclude_defaults=True) if own else {})
        same = next((j for j, choice in enumerate(against) if choice.fields == usual), None)
        cells: list[Cell] = [(i, same) for i in range(len(choices))]
        cells += [(i, j) for i, j in np.ndindex(len(choices), len(against)) if j != same]
        arguments = {"warm_up": warm_up, "competitive": False, "agent": agent, "alpha": alpha}
        jobs, agents = {}, loaded.to_dict().get("agents", {})
        for (place, draw), (i, j) in product(enumerate(draws), cells):
            label = {"variant": i, "strategy": choices[i].label, "seed": draw["seed"]}
            chosen = {agent: choices[i].fields}
            if other and j is not None:
                label["against"], chosen[other] = against[j].label, against[j].fields
            # The whole section is set, since an owner's name may hold dots.
            job = Job(label, measure_run, {"agents": agents | chosen} | draw, arguments)
            jobs[job.key] = (job, i, j, place)
        profits = np.full((len(choices), len(against), 2, seeds), np.nan)
        runs, sources, daily = [], [dict[str, float]() for _ in choices], DailyNotes()
        answers = daily.gather(engine.run(job for job, *_ in jobs.values()))
        counted, settled = counted_runs(answers, warm_up)
        for job, answer in counted:
            _, i, j, place = jobs[job.key]
            if j is not None:
                profits[i, j, :, place] = answer["profits"][agent], answer["profits"][other]
            if j == same:
                figures = (answer["figures"][measure] for measure in (*MEASURES, "gap_cost"))
                runs.append((i, choices[i].label, draws[place]["seed"], *figures))
                add(sources[i], answer["sources"])
        tables = comparison_tables(runs, sources, choices, loaded.days - settled.warm_up)
        summary = question | settled.summary
        summary |= {"confidence": CONFIDENCE, "verdicts": list(verdicts(tables, seeds))}
        if other:
            names = ([choice.label for choice in listed] for listed in (choices, against))
            tables["payoffs"] = payoffs = payoff_table(profits, *names)
            stable = payoffs[payoffs["equilibrium"]]
            summary["equilibria"] = plain_rows(stable[["strategy", "rival_strategy", "certain"]])
        summary |= {name: plain_rows(table) for name, table in tables.items() if name != "runs"}
        notes += cautions(tables["runs"], seeds, (loaded.days - settled.warm_up) * (1 - alpha))
        notes += [*_inherited(loaded, agent, choices), *told, *daily]
        return engine.finish(tables | windows | settled.tables, summary, settled.notes + notes)


def _choices(case: Case, owner: str, given: str | Sequence[StrategyLike]) -> list[Choice]:
    if owner not in case.owners():
        raise InputError(f"unknown agent '{owner}'; {suggest(owner, case.owners())}")
    choices = parse_strategies(given, case, owner)
    for choice in choices:
        load_case(case, {"agents": case.to_dict().get("agents", {}) | {owner: choice.fields}})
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


def _inherited(case: Case, agent: str, choices: Sequence[Choice]) -> Iterator[str]:
    current, named = case.agents.get(agent), [choice.fields["strategy"] for choice in choices]
    if current and current.parameters and current.strategy in named:
        yield f"{current.strategy} takes the parameters not given here from agents.{agent}"
