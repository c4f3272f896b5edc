"""The daily audit, written from the manual. It shares no code with what it checks."""

from market.audit.daily import Audit

__all__ = ["Audit"]
