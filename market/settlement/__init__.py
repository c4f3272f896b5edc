"""Money: every payment is one ledger line with a payer and a payee."""

from market.settlement.imbalance import IMBALANCE_RULES
from market.settlement.ledger import COSTS, OPERATOR, Entry, Ledger
from market.settlement.payments import Settlement, settle

__all__ = ["COSTS", "IMBALANCE_RULES", "OPERATOR", "Entry", "Ledger", "Settlement", "settle"]
