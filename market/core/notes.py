"""Notes from code that is too deep to return them, such as a forecaster that falls back."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def tell(note: str) -> None:
    """Add to the notes being collected. If none are, it is a warning."""
    if (notes := _NOTES.get()) is None:
        warnings.warn(note, stacklevel=2)
    elif note not in notes:
        notes.append(note)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
