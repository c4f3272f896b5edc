"""Clearing models: offers in, awards and prices out. Each module here registers one."""

from market.clearing.base import CLEARING_MODELS, ClearingModel

__all__ = ["CLEARING_MODELS", "ClearingModel"]
