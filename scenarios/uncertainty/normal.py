"""The standard normal distribution from a table, as SciPy's is slow to import."""

import math

import numpy as np

from market.core.arrays import Array

_SCORES = np.linspace(-8.0, 8.0, 3201)
_BELOW = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])
_LOG_BELOW = np.log(_BELOW)


def normal_cdf(scores: Array) -> Array:
    """The probability of less than each score, to about five digits."""
    return np.asarray(np.exp(np.interp(scores, _SCORES, _LOG_BELOW)))


def normal_score(probabilities: Array) -> Array:
    """The inverse of `normal_cdf`, held between -8 and 8."""
    lower = np.interp(np.minimum(probabilities, 1 - probabilities), _BELOW, _SCORES)
    return np.where(probabilities > 0.5, -lower, lower)
