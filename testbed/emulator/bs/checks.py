"""What a scheme or designer returns must be physically possible, and of the right shape."""

from collections.abc import Callable
from typing import Any

import numpy as np

from testbed.emulator.system import System
from testbed.phy.linalg import checked_array
from testbed.phy.patterns import quantise
from testbed.phy.types import Complex
from testbed.schemes.requests import Estimate

Snap = Callable[[bytes, int | None], Complex | None]

_TOLERANCE = 1e-6
_MOST_REMEMBERED = 1 << 15


class NeedsOffState(ValueError):
    """A data pattern has an element off, on a surface that cannot do that."""


def checked_patterns(given: Any, elements: int, phase_bits: int | None, cached: Snap | None = None) -> Complex:
    """A copy of the patterns as (Q, elements), on the surface's exact levels. One pattern may come as a vector."""
    patterns = np.array(given, dtype=complex, ndmin=2)
    if patterns.ndim != 2 or patterns.shape[1] != elements or not len(patterns):
        raise ValueError(f"patterns must have the shape (count, {elements}), not {np.shape(given)}")
    snap = cached if cached and patterns.size <= _MOST_REMEMBERED else snap_to_levels
    if (levels := snap(patterns.tobytes(), phase_bits)) is not None:
        return levels.reshape(patterns.shape).copy()
    allowed = "have magnitude 1" if phase_bits is None else f"be one of the {2**phase_bits} phase levels"
    raise ValueError(f"each coefficient of a pattern must be 0 or {allowed}: make patterns with quantise(phases)")


def snap_to_levels(packed: bytes, phase_bits: int | None) -> Complex | None:
    """Coefficients moved onto the exact levels, or None if one is too far from any."""
    coefficients = np.frombuffer(packed, dtype=complex)
    if not np.isfinite(coefficients).all():
        return None
    # Adding 0 turns -0 into 0, so that equal patterns have equal bytes.
    levels = quantise(np.angle(coefficients), phase_bits) * (coefficients != 0) + 0
    return levels if abs(levels - coefficients).max() <= _TOLERANCE else None


def checked_beams(given: Any, direction: str, patterns: int, antennas: int) -> Complex:
    """The beams as (patterns, slots, antennas). One beam may come as a vector."""
    if given is None:
        return np.empty((patterns, 0, antennas), dtype=complex)
    beams = np.array(given, dtype=complex)
    beams = beams[:, None] if beams.ndim == 1 else beams
    if beams.shape[:-1] not in ((antennas,), (patterns, antennas)):
        raise ValueError(
            f"{direction} beams must have the shape ({antennas}, count) or ({patterns}, {antennas}, count), "
            f"not {np.shape(given)}"
        )
    if not (abs((abs(beams) ** 2).sum(axis=-2) - 1) <= _TOLERANCE).all():
        raise ValueError(f"each {direction} beam must have unit norm: the scenario sets the power")
    return np.broadcast_to(beams.swapaxes(-1, -2), (patterns, beams.shape[-1], antennas))


def checked_estimate(given: Any, system: System) -> Estimate:
    """The estimate with finite complex arrays of the system's shapes."""
    if not isinstance(given, Estimate):
        raise ValueError(f"a scheme must return an Estimate, not {given!r:.80}")
    if given.cascade is None and given.pattern is None:
        raise ValueError("an Estimate needs a cascade to design the data pattern from, or the pattern itself")
    shape, elements = (system.bs.size, system.ue.size), system.irs.size
    groups = None if given.groups is None else np.asarray(given.groups)
    if groups is not None and (groups.shape != (elements,) or set(groups.tolist()) != set(range(groups.max() + 1))):
        raise ValueError(f"groups must give each of the {elements} elements a number, from 0 up and with no gaps")
    return Estimate(
        checked_array(given.direct, shape, "the estimate's direct"),
        None if given.cascade is None else checked_array(given.cascade, (elements, *shape), "the estimate's cascade"),
        None if given.pattern is None else checked_pattern(given.pattern, elements, system.phase_bits),
        groups,
    )


def checked_pattern(given: Any, elements: int, phase_bits: int | None) -> Complex:
    """The one pattern that carries data."""
    if np.shape(given) != (elements,):
        raise ValueError(f"the data pattern must have the shape ({elements},), not {np.shape(given)}")
    return checked_patterns(given, elements, phase_bits)[0]
