"""The checks of a whole day."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from market.audit.findings import CHECKS, Finding, excess
from market.audit.money import check_money
from market.core.arrays import Array
from market.core.network import Network
from market.day import MarketDay
from market.settlement import Settlement


class Audit:
    """Flows are worked out from voltage angles, not from the clearing's shift factors."""

    def __init__(self, network: Network) -> None:
        self.network = network
        branches, index = network.branches, network.index
        self.names = [branch.name for branch in branches]
        self.start = np.array([index[branch.start] for branch in branches], dtype=int)
        self.end = np.array([index[branch.end] for branch in branches], dtype=int)
        self.susceptance = np.array([1 / branch.reactance for branch in branches])[:, None]
        self.shift = 100 * np.radians([branch.phase_shift_deg for branch in branches])[:, None]
        self.limit_mw = np.array([branch.limit_mw for branch in branches])[:, None]
        laplacian = np.zeros((len(index), len(index)))
        for i, j, b in zip(self.start, self.end, self.susceptance[:, 0], strict=True):
            laplacian[np.ix_([i, j], [i, j])] += b * np.array([[1, -1], [-1, 1]])
        self.islands = [list(range(len(index)))]
        if network.islands > 1:
            parts = nx.connected_components(network.graph)
            self.islands = [sorted(index[bus] for bus in part) for part in parts]
        for island in self.islands:
            laplacian[island[0], island[0]] += 1  # grounds the island
        self.impedance = np.linalg.inv(laplacian) if branches else laplacian

    def check(self, day: MarketDay, settlement: Settlement) -> list[Finding]:
        clearing, operation = day.clearing, day.operation
        scheduled = day.placement @ [clearing.awards[offer.name].mw for offer in day.offers]
        if clearing.unbalanced_mw is not None:
            scheduled = scheduled + clearing.unbalanced_mw
        actual = day.placement @ [operation.deliveries[offer.name].mw for offer in day.offers]
        findings = [
            *self._grid("schedule", scheduled, day.lines_bind_ahead),
            *self._grid("real time", actual - operation.dumped_mw, day.rules.network != "none"),
            *excess("balance", self.network.buses, -operation.dumped_mw, "negative dumping"),
            *check_money(day, settlement),
        ]
        by_kind = defaultdict(list)
        for offer in day.offers:
            by_kind[offer.kind].append(offer)
        for kind, offers in by_kind.items():
            findings += CHECKS[kind](offers, day)
        return findings

    def _grid(self, stage: str, injection_mw: Array, with_lines: bool) -> Iterator[Finding]:
        islands = self.islands if with_lines else [list(range(len(injection_mw)))]
        names = [f"the island of bus {self.network.buses[island[0]]}" for island in islands]
        gap_mw = np.abs([injection_mw[island].sum(axis=0) for island in islands])
        what = f"{stage}: supply and demand differ"
        yield from excess("balance", names if len(names) > 1 else ["system"], gap_mw, what)
        if not with_lines or not self.names:
            return
        pushed_mw = injection_mw.copy()
        np.add.at(pushed_mw, self.start, self.susceptance * self.shift)
        np.subtract.at(pushed_mw, self.end, self.susceptance * self.shift)
        angle = self.impedance @ pushed_mw
        flow_mw = self.susceptance * (angle[self.start] - angle[self.end] - self.shift)
        yield from excess(
            "line", self.names, np.abs(flow_mw) - self.limit_mw, f"{stage}: overloaded"
        )
