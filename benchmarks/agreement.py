"""The clearing against the literal model: `python -m benchmarks.agreement [COUNT]`.

It checks random small cases, and the recorded brackets of the cases that are too slow for tests.
"""

import sys

from market.optimisation import tightening
from simulation import clear
from tests.clearing import test_optimum
from tests.clearing.random_cases import literal_optimum, random_case, with_aggregators


def random_cases_agree(count: int) -> bool:
    differing = impossible = 0
    for seed in range(count):
        case = random_case(seed) if seed % 4 else with_aggregators(seed)
        ours = clear(case)
        try:
            literal = literal_optimum(case)
        except RuntimeError:
            # The literal model has no slack, so ours must say that it used some.
            impossible += 1
            agrees = bool(ours.clearing.notes)
        else:
            result = ours.clearing
            agrees = (
                abs(result.objective / literal - 1) < 2e-5 and result.bound < literal * 1.000001
            )
        if not agrees:
            differing += 1
            print(f"seed {seed} differs", flush=True)
    print(
        f"{count - differing} of {count} agree; {impossible} have no literal solution", flush=True
    )
    return not differing


def main(count: int = 100) -> int:
    tightening.LEAST_ROWS = 0  # so that small cases sum their recovery too
    agree = random_cases_agree(count)
    for name in sorted(test_optimum.SLOW):
        test_optimum.test_a_shared_case_lands_in_its_bracket(name)
        print(f"{name} is inside its bracket", flush=True)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
