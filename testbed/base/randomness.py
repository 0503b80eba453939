"""Random numbers, each sequence derived from the seed, the block and a purpose."""

import zlib
from dataclasses import dataclass

import numpy as np


def of_ue(purpose: str, ue: int) -> str:
    """The purpose of a sequence that each UE has of its own. The first UE's does not depend on how many there are."""
    return f"{purpose} of UE {ue}" if ue else purpose


@dataclass(frozen=True)
class Seeds:
    """Where the random numbers of one block start.

    None depends on a scheme or a sweep point, so every scheme meets the same channel and the same noise, and none
    can change another's result.
    """

    seed: int
    block: int

    def generator(self, purpose: str) -> np.random.Generator:
        """A fresh generator, at the start of the purpose's sequence."""
        key = (self.block, zlib.crc32(purpose.encode()))
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key)))
