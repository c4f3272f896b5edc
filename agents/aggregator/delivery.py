"""What an aggregator's strategy is told of its pool's day."""

from dataclasses import dataclass

from market.core.arrays import Array
from market.core.awards import Delivery, quantity


@dataclass(frozen=True, kw_only=True)
class PoolDelivery(Delivery):
    """A delivery with what the market does not see. What did not happen is a zero with no axis."""

    carried_mwh: Array = quantity("carried")
    """All the recovery that tomorrow owes, as an array of one number."""
    carried_recovery_mw: Array = quantity("carried_recovery")
    """The load with which it recovered what yesterday left."""
    tariff_change_mw: Array = quantity("tariff_change")
    """The rise in load under its tariff. A cut is negative."""
    incentive_asked_mw: Array = quantity("incentive_asked")
    """The cut that it asked of its customers for a reward."""
    incentive_cut_mw: Array = quantity("incentive_cut")
    """The part of that which they delivered."""
    own_recovery_mw: Array = quantity("own_recovery")
    """The load with which it recovered cuts that the operator did not call."""
    contracted_cut_mw: Array = quantity("contracted_cut")
    """The cut that wind producers could call."""
    contracted_rise_mw: Array = quantity("contracted_rise")
    """The extra load that they could call."""
    contract_cut_mw: Array = quantity("contract_cut")
    """The cut delivered at their call."""
    contract_rise_mw: Array = quantity("contract_rise")
    """The extra load delivered at their call."""
    cut_delivered_mw: Array = quantity("cut_delivered")
    """All cuts for a reward: day-ahead, under contract and at the operator's call."""
    cut_paid_for_mw: Array = quantity("cut_paid_for")
    """The same cuts as the baseline measures them."""
    baseline_error_mw: Array = quantity("baseline_error")
    """In the periods of a call, the measured baseline less the true one."""
    inflation_mw: Array = quantity("inflation")
    """The load that customers added to raise their baseline."""
    participation: Array = quantity("participation")
    """The mean share of a cut that was to be expected today, if customers tire."""
