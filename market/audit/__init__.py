"""The daily audit. It shares no code with the optimisation, real time or settlement."""

from market.audit.daily import Audit

__all__ = ["Audit"]
