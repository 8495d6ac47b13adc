"""Random streams."""

import zlib

import numpy as np

from wfqc.support.arrays import Rng
from wfqc.support.errors import InputError


def stream(seed: int, stage: str) -> Rng:
    """Each stage has its own stream, so its result does not depend on which stages ran before."""
    if seed < 0:
        raise InputError(f"The seed must not be negative, and it is {seed}.")
    return np.random.default_rng([seed, zlib.crc32(stage.encode())])
