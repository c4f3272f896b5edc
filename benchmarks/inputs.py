"""Every field under every clearing model: `python -m benchmarks.inputs [PATTERN] [--contexts]`.

It fails where a note calls a field ignored although a result changes, and lists the fields that
change nothing and are not named. `--contexts` also takes things out of each case; a limit that
then no longer binds is listed too.
"""

import re
import sys

from market.core.errors import InputError
from tests.inputs.effects import verdict
from tests.inputs.markets import CLEARINGS
from tests.inputs.probes import PROBES

CONTEXTS = [
    {"wind_farms": []},
    {"agents": {}},
    {"market.network": "none"},
    {"market.commitment": "relaxed"},
    {"market.wind_exempt": True},
    {"generators.coal.reserve_price": {}, "generators.gas.reserve_price": {}},
    {"generators.gas.must_run": True},
]


def sweep(pattern: str, contexts: list[dict[str, object]]) -> bool:
    wrong = tried = 0
    for probe in (probe for probe in PROBES if re.search(pattern, probe.path)):
        for clearing, context in ((each, given) for each in CLEARINGS for given in contexts):
            try:
                found = verdict(probe, clearing, context, run_ignored=True)
            except InputError:
                if context:  # it took away what the probe sets
                    continue
                raise
            tried += 1
            offered = found.echoed and probe.path.startswith("agents")
            if found.changed and found.ignored:
                wrong += 1
                print(f"wrongly called ignored: {probe.path}, {clearing}, {context}")
            elif not (found.changed or found.ignored or found.refused or offered):
                print(f"no effect and no note: {probe.path}, {clearing}, {context}")
    print(f"{wrong} of {tried} wrongly called ignored")
    return not wrong


if __name__ == "__main__":
    patterns = [word for word in sys.argv[1:] if word != "--contexts"]
    chosen = CONTEXTS if "--contexts" in sys.argv else [{}]
    sys.exit(not sweep(patterns[0] if patterns else "", chosen))
