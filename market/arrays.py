"""Array types, and the sizes that every floor shares."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

HOURS_A_DAY = 24
DUST_MW = 1e-4
"""Less than this is solver noise: it sets no price and is not reported as an event."""
