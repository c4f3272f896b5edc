"""The first home of a public name, which keeps working."""

from agents.knowledge.expectations import Expectations

__all__ = ["Expectations"]
