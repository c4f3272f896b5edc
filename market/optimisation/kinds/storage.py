"""Storage: its direction is rounded to that in which its level moves."""

from market.core.arrays import Array
from market.formulation.kinds.storage import StorageResource
from market.formulation.resource import Values
from market.optimisation.shortcuts import SHORTCUTS, Reusable


@SHORTCUTS.register("storage")
class StorageShortcuts(Reusable[StorageResource]):
    guided = ("charging",)

    def rounded(self, values: Values) -> dict[str, Array]:
        if "charging" not in values:
            return {}
        filling = self.resource.offer.round_trip * values["charge"] > values["discharge"] + 1e-9
        return {"charging": filling.astype(float)}
