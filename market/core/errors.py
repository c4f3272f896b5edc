"""The two ways in which Meltemi refuses to go on."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

SOLVER_THREAD = "meltemi-solver"
"""How the name of a thread begins that Ctrl-C may leave running."""
WAKE_S = 0.1
"""The longest wait for a thread or process, since on Windows Ctrl-C does not end a wait."""


class InputError(ValueError):
    """Bad input. Each fault names its place and cause. Commands exit with status 2."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class RunError(RuntimeError):
    """Work that started on valid input and cannot go on. Commands exit with status 1."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest valid one, and all of them."""
    valid = sorted(choices)
    by_lower = {choice.lower(): choice for choice in valid}
    near = get_close_matches(str(word).lower(), by_lower, n=1)
    listed = ", ".join(valid[:40]) + (", ..." if len(valid) > 40 else "")
    hint = f"did you mean '{by_lower[near[0]]}'? " if near else ""
    return f"{hint}Valid: {listed or 'none'}"


def some(names: Sequence[str]) -> str:
    """The first few of them, for a note."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
