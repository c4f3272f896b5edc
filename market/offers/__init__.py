"""What participants say to the market. Offers are immutable; `changed` makes a new one."""

from market.offers.aggregator import AggregatorOffer, DemandReserve
from market.offers.base import Offer
from market.offers.demand import Band, DemandOffer, LoadOffer
from market.offers.industry import IndustryOffer
from market.offers.processes import Process
from market.offers.unit import UnitOffer
from market.offers.unit.limits import UnitState
from market.offers.wind import WindOffer

__all__ = [
    "AggregatorOffer",
    "Band",
    "DemandOffer",
    "DemandReserve",
    "IndustryOffer",
    "LoadOffer",
    "Offer",
    "Process",
    "UnitOffer",
    "UnitState",
    "WindOffer",
]
