"""Random streams: one root seed, and a stream for each purpose, name and day."""

import hashlib

import numpy as np


def stream(seed: int, purpose: str, name: str = "", day: int = 0) -> np.random.Generator:
    """A generator that no other draw can disturb, so runs are paired and resume exactly."""
    key = hashlib.blake2b(repr((int(seed), purpose, name, int(day))).encode(), digest_size=16)
    return np.random.default_rng(int.from_bytes(key.digest(), "little"))
