"""Chains of industrial processes, and the cheapest way to run one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from market.arrays import Array


@dataclass(frozen=True)
class Process:
    """`blocks` line-hours of `block_mw` each, run within `max_h` hours of their start.

    `wait_h` is the least and the most idle time after the process before it in its chain.
    """

    name: str
    block_mw: float
    blocks: int
    max_per_hour: int
    max_h: int
    interruptible: bool = False
    wait_h: tuple[int, int] = (0, 24)

    @property
    def min_h(self) -> int:
        return -(-self.blocks // self.max_per_hour)

    @property
    def longest_h(self) -> int:
        if self.interruptible and self.blocks > 1:
            return self.max_h
        return min(self.max_h, self.blocks)


Chain = tuple[Process, ...]


def plan_at_prices(chain: Chain, prices: Array) -> Array | None:
    """The lines in use, by process and hour, that cost least at these hourly prices."""
    costs = [np.outer(prices, p.block_mw * np.arange(p.max_per_hour + 1)) for p in chain]
    return cheapest_plan(chain, costs)


def cheapest_plan(chain: Chain, costs: Sequence[Array]) -> Array | None:
    """Lines in use by process and hour, or None if no plan exists.

    `costs[p][t, n]` is the cost of running n lines of process p in hour t; infinity forbids it.
    """
    hours = len(costs[0])
    lag_h = np.arange(hours)[:, None] - np.arange(hours + 1)
    ended, trail = np.zeros(0), []
    for place, (process, cost) in enumerate(zip(chain, costs, strict=True)):
        priced = _relative_to_idle(cost)
        runs, progress = _runs(process, priced)
        before, ready = np.zeros(hours, dtype=int), np.zeros(hours)
        if place:
            allowed = (lag_h >= process.wait_h[0]) & (lag_h <= process.wait_h[1])
            options = np.where(allowed, ended, np.inf)
            before, ready = options.argmin(axis=1), options.min(axis=1)
        total = ready[:, None] + runs
        ended = total.min(axis=0)
        trail.append((priced, progress, total.argmin(axis=0), before))
    if not np.isfinite(ended.min()):
        return None
    plan, end = np.zeros((len(chain), hours)), int(ended.argmin())
    for place in reversed(range(len(chain))):
        priced, progress, begins, before = trail[place]
        begin = int(begins[end])
        plan[place, begin:end] = _trace(chain[place], priced, progress, begin, end)
        end = int(before[begin])
    return plan


def _relative_to_idle(cost: Array) -> tuple[Array, Array]:
    """The extra cost of each choice over idling, and the hours in which idling is forbidden."""
    busy = ~np.isfinite(cost[:, 0])
    return cost - np.where(busy, 0, cost[:, 0])[:, None], np.flatnonzero(busy).astype(float)


def _least_lines(process: Process, at_edge: bool) -> int:
    return 0 if process.interruptible and not at_edge else 1


def _runs(process: Process, priced: tuple[Array, Array]) -> tuple[Array, list[Array]]:
    """The least cost of a run by first hour and end, and the table of each step on the way."""
    cost, busy = priced
    hours, blocks = len(cost), process.blocks
    most = min(process.max_per_hour, blocks)
    runs = np.full((hours, hours + 1), np.inf)
    done = np.full((hours, blocks + 1), np.inf)
    done[:, 0] = 0
    progress = [done]
    for step in range(min(process.longest_h, hours)):
        done, hourly = done[: hours - step], cost[step:]
        after = np.full_like(done, np.inf)
        for lines in range(1, most + 1):
            reached = done[:, : blocks + 1 - lines] + hourly[:, lines, None]
            np.minimum(after[:, lines:], reached, out=after[:, lines:])
        begins = np.arange(hours - step)
        runs[begins, begins + step + 1] = after[:, blocks]
        if not _least_lines(process, at_edge=step == 0):
            after = np.minimum(after, done + hourly[:, :1])
        done = after
        progress.append(done)
    if len(busy):
        runs[int(busy[0]) + 1 :] = np.inf
        runs[:, : int(busy[-1]) + 1] = np.inf
    return runs, progress


def _trace(
    process: Process, priced: tuple[Array, Array], progress: list[Array], begin: int, end: int
) -> list[int]:
    left, lines = process.blocks, []
    for step in reversed(range(end - begin)):
        least = _least_lines(process, at_edge=step in (0, end - begin - 1))
        choices = np.arange(least, min(process.max_per_hour, left) + 1)
        totals = progress[step][begin, left - choices] + priced[0][begin + step, choices]
        lines.append(int(choices[totals.argmin()]))
        left -= lines[-1]
    return lines[::-1]


def plan_faults(chain: Chain, plan: Array) -> list[str]:
    """Each rule of the chain that the plan breaks."""
    faults, ended = [], None
    for process, lines in zip(chain, plan, strict=True):
        used, name = np.flatnonzero(lines), f"process {process.name}"
        whole = np.array_equal(lines, np.round(lines))
        if not whole or lines.min() < 0 or lines.max() > process.max_per_hour:
            faults.append(f"{name} must run 0 to {process.max_per_hour} whole lines an hour")
        if lines.sum() != process.blocks or not len(used):
            faults.append(f"{name} runs {lines.sum():g} blocks, not {process.blocks}")
            ended = None
            continue
        span_h = used[-1] - used[0] + 1
        if span_h > process.max_h:
            faults.append(f"{name} lasts {span_h} hours, more than {process.max_h}")
        if span_h > len(used) and not process.interruptible:
            faults.append(f"{name} is interrupted")
        if ended is not None and not process.wait_h[0] <= used[0] - ended <= process.wait_h[1]:
            faults.append(f"{name} starts in hour {used[0]}, out of order or outside its wait")
        ended = used[-1] + 1
    return faults


def split_by_chain(chains: Sequence[Chain], rows: Array) -> list[Array]:
    """An array with a row for each process, cut into one for each chain."""
    return np.split(rows, np.cumsum([len(chain) for chain in chains])[:-1]) if chains else []
