"""Fitting an ARIMA model by statsmodels, for scenarios and for price forecasts."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.notes import tell


def from_arima(
    values: Array, order: tuple[int, int, int], derive: Callable[[Any], Array], what: str
) -> Array | None:
    """What `derive` makes of a fit with no constant, or None if there is no usable fit."""
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        # They concern the optimiser's path. How it ended is checked here.
        warnings.simplefilter("ignore")
        try:
            fit = ARIMA(values, order=order, trend="n").fit(cov_type="none")
            derived = derive(fit)
        except (np.linalg.LinAlgError, ValueError, IndexError):
            # The optimiser can step on a unit root, above all where the values repeat exactly.
            return None
    if not np.isfinite(derived).all():
        return None
    if not fit.mle_retvals["converged"]:
        tell(f"an ARIMA fit to {what} did not converge, and its last estimate was used")
    return derived
