"""The ledger, from which profits, rewards and reports are all read."""

from collections import defaultdict
from typing import NamedTuple

OPERATOR = "operator"
COSTS = "costs"
"""The payee of true costs, such as fuel and lost load. So a party's balance is its profit."""


class Entry(NamedTuple):
    payer: str
    payee: str
    item: str
    asset: str
    amount: float


class Ledger:
    """One day's payments. Amounts are positive."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []

    def pay(self, payer: str, payee: str, item: str, asset: str, amount: float) -> None:
        """A negative amount is entered the other way round, and a negligible one is left out."""
        if amount > 1e-7:
            self.entries.append(Entry(payer, payee, item, asset, amount))
        elif not amount >= -1e-7:  # NaN is entered, for the audit to find
            self.entries.append(Entry(payee, payer, item, asset, -amount))

    def balances(self) -> dict[str, float]:
        """What each party received less what it paid."""
        net: dict[str, float] = defaultdict(float)
        for payer, payee, _, _, amount in self.entries:
            net[payer] -= amount
            net[payee] += amount
        return dict(net)

    def by_party(self) -> dict[str, list[Entry]]:
        lines = defaultdict(list)
        for entry in self.entries:
            lines[entry.payer].append(entry)
            if entry.payee != entry.payer:
                lines[entry.payee].append(entry)
        return lines
