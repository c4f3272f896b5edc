"""Random small cases against the literal model: `python -m benchmarks.agreement [COUNT]`."""

import sys

from simulation import clear
from tests.clearing.random_cases import literal_optimum, random_case


def main(count: int = 200) -> int:
    differing = impossible = 0
    for seed in range(count):
        case = random_case(seed)
        ours = clear(case)
        try:
            literal = literal_optimum(case)
        except RuntimeError:
            # The literal model has no slack, so ours must say that it used some.
            impossible += 1
            agrees = bool(ours.notes)
        else:
            result = ours.clearing
            agrees = (
                abs(result.objective / literal - 1) < 2e-5 and result.bound < literal * 1.000001
            )
        if not agrees:
            differing += 1
            print(f"seed {seed} differs", flush=True)
    print(f"{count - differing} of {count} agree; {impossible} have no literal solution")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
