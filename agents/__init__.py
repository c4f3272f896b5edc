"""Who decides: owners, their strategies, and the contracts between them."""

import sys

from agents.knowledge import expectations, forecasting

# The first homes of these public modules, which keep working.
sys.modules["agents.expectations"] = expectations
sys.modules["agents.forecasting"] = forecasting
sys.modules["agents.forecasting.forecasters"] = forecasting.forecasters
