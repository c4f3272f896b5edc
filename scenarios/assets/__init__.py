"""The kinds of asset that a case can list. Each module here adds a section to the case file."""

from scenarios.assets.base import SECTIONS, Asset

__all__ = ["SECTIONS", "Asset"]
