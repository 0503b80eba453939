"""What a scheme or designer returns must be physically possible, and of the right shape."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from testbed.phy.linalg import checked_array
from testbed.phy.patterns import quantise
from testbed.phy.radio import Radio
from testbed.phy.surface.commands import Command, StateCode
from testbed.phy.types import Complex, Integer
from testbed.schemes.base import Training
from testbed.schemes.requests import Estimate, Powers, Request

Snap = Callable[[bytes, StateCode], tuple[Complex, Command] | None]

_TOLERANCE = 1e-6
_MOST_REMEMBERED = 1 << 15


class NeedsOffState(ValueError):
    """A data pattern or a power report has an element off, on a surface that cannot do that."""


def checked_training(given: Any) -> Training:
    """What a scheme's `train` returned."""
    if not hasattr(given, "send"):
        raise ValueError("train must be a generator: yield a request, or write `yield from ()` to send no pilots")
    return given


def listed_requests(asked: Any) -> Sequence[Request]:
    """What a scheme yielded, as a list."""
    requests = asked if isinstance(asked, list | tuple) else [asked]
    if not requests or not all(isinstance(request, Request) for request in requests):
        raise ValueError(f"a scheme must yield Periods, Pilots, Powers or a list of them, not {asked!r:.80}")
    return requests


def check_mode(requests: Sequence[Request], radio: Radio) -> None:
    """A receiver that reports only power has no samples to give."""
    for request in requests if radio.measurement.mode == "power" else ():
        if not isinstance(request, Powers):
            asked = type(request).__name__
            raise ValueError(f"the scheme asks for {asked}, but measurement.mode is power: ask for Powers instead")


def checked_patterns(given: Any, elements: int, code: StateCode, cached: Snap | None = None) -> tuple[Complex, Command]:
    """A copy of the patterns as (Q, elements) on the surface's exact levels, and their commands.

    One pattern may come as a vector. `cached` is `snap_to_levels` with a memory.
    """
    patterns = np.array(given, dtype=complex, ndmin=2)
    if patterns.ndim != 2 or patterns.shape[1] != elements or not len(patterns):
        raise ValueError(f"patterns must have the shape (count, {elements}), not {np.shape(given)}")
    snap = cached if cached and patterns.size <= _MOST_REMEMBERED else snap_to_levels
    snapped = snap(patterns.tobytes(), code)
    if snapped is None:
        allowed = "have magnitude 1" if code.phase_bits is None else f"be one of the {2**code.phase_bits} phase levels"
        raise ValueError(f"each coefficient of a pattern must be 0 or {allowed}: make patterns with quantise(phases)")
    levels, commands = snapped
    return levels.reshape(patterns.shape).copy(), commands.reshape(patterns.shape)


def snap_to_levels(packed: bytes, code: StateCode) -> tuple[Complex, Command] | None:
    """Coefficients moved onto the exact levels, and their states; None if one is too far from any level."""
    coefficients = np.frombuffer(packed, dtype=complex)
    if not np.isfinite(coefficients).all():
        return None
    if code.phase_bits is None:
        # Adding 0 turns -0 into 0, so that equal patterns have equal bytes.
        commands = quantise(np.angle(coefficients), None) * (coefficients != 0) + 0
    else:
        commands = code.command(coefficients)
    levels = code.pattern(commands)
    return (levels, commands) if abs(levels - coefficients).max() <= _TOLERANCE else None


def checked_beams(given: Any, direction: str, patterns: int, antennas: int, axes: tuple[int, ...] = ()) -> Complex:
    """The beams as rows, (patterns or 1, ..., count, antennas). One beam may come as a vector.

    They may differ from link to link if `axes` is (U, F), and then keep those axes.
    """
    if given is None:
        return np.empty((1, 0, antennas), dtype=complex)
    beams = np.array(given, dtype=complex)
    beams = beams[:, None] if beams.ndim == 1 else beams
    shared = [(antennas,), (*axes, antennas)]
    for_each_pattern = [(patterns, antennas), (*axes, patterns, antennas)]
    shapes = list(dict.fromkeys([shared[0], for_each_pattern[0], shared[1], for_each_pattern[1]]))
    if beams.shape[:-1] not in shapes:
        wanted = " or ".join(f"({', '.join(map(str, shape))}, count)" for shape in shapes)
        raise ValueError(f"{direction} beams must have the shape {wanted}, not {np.shape(given)}")
    if not (abs((abs(beams) ** 2).sum(axis=-2) - 1) <= _TOLERANCE).all():
        raise ValueError(f"each {direction} beam must have unit norm: the scenario sets the power")
    rows = beams.swapaxes(-1, -2)
    return rows[None] if beams.shape[:-1] in shared else np.moveaxis(rows, -3, 0)


def power_beams(request: Powers, antennas: int) -> Any:
    """Those of the request, or else the first antenna."""
    return np.eye(antennas, 1) if request.uplink is None else request.uplink


def checked_ues(given: Any, count: int) -> Sequence[int]:
    """The UEs that take part in a request."""
    if given is None:
        return range(count)
    ues = np.array(given, ndmin=1)
    numbers = ues.tolist() if ues.ndim == 1 and ues.dtype.kind in "iu" else []
    if not numbers or len(set(numbers) & set(range(count))) < len(numbers):
        raise ValueError(f"ues must list different UEs from 0 to {count - 1}, not {given!r:.80}")
    return numbers


def checked_estimate(given: Any, system: Radio, axes: tuple[int, ...]) -> Estimate:
    """The estimate with finite complex arrays of the system's shapes, after the leading `axes`."""
    if not isinstance(given, Estimate):
        raise ValueError(f"a scheme must return an Estimate, not {given!r:.80}")
    if given.cascade is None and given.pattern is None:
        raise ValueError("an Estimate needs a cascade to design the data pattern from, or the pattern itself")
    if given.direct is None and given.cascade is not None:
        raise ValueError("an Estimate with a cascade needs the direct link too")
    shape = system.bs.size, system.ue.size
    elements = system.irs.size
    groups = None if given.groups is None else _checked_groups(given.groups, elements)
    direct = cascade = pattern = None
    if given.direct is not None:
        direct = checked_array(given.direct, (*axes, *shape), "the estimate's direct")
    if given.cascade is not None:
        cascade = checked_array(given.cascade, (*axes, elements, *shape), "the estimate's cascade")
    if given.pattern is not None:
        pattern = checked_pattern(given.pattern, elements, system.phase_bits)
    if not isinstance(given.extras, Mapping):
        raise ValueError(f"an Estimate's extras must be a dictionary, not {given.extras!r:.80}")
    precoder = None if given.precoder is None else _checked_precoder(given.precoder, system, axes)
    return Estimate(direct, cascade, pattern, groups, precoder, given.extras)


def _checked_precoder(given: Any, system: Radio, axes: tuple[int, ...]) -> Complex:
    """As (*axes, N, streams). One stream may come as a vector."""
    if "downlink" not in system.timing.data_directions:
        raise ValueError("an Estimate's precoder is for the downlink, but frame.data is uplink: leave it out")
    given = np.asarray(given)[..., None] if np.ndim(given) == len(axes) + 1 else np.asarray(given)
    antennas, streams = system.bs.size, given.shape[-1] if given.ndim else 1
    precoder = checked_array(given, (*axes, antennas, streams), "the estimate's precoder")
    most, period = min(antennas, system.max_streams or antennas), system.timing.receiver.period_slots
    if not 1 <= streams <= most:
        raise ValueError(f"the estimate's precoder has {streams} streams: give it 1 to {most}")
    if system.timing.receiver.mode == "pilots" and period and system.airtime.pilot_slots(streams) >= period:
        raise ValueError(f"the references of the precoder's {streams} streams fill receiver.period_slots: use fewer")
    power = (abs(precoder) ** 2).sum(axis=(0, 2, 3) if axes else None).max()
    if power > 1 + _TOLERANCE:
        raise ValueError(
            f"the estimate's precoder has the power {power:.4g}: scale it to a Frobenius norm of at most 1"
        )
    return precoder


def _checked_groups(given: Any, elements: int) -> Integer:
    groups = np.asarray(given)
    if groups.shape != (elements,) or set(groups.tolist()) != set(range(groups.max() + 1)):
        raise ValueError(f"groups must give each of the {elements} elements a number, from 0 up and with no gaps")
    return groups


def checked_pattern(given: Any, elements: int, phase_bits: int | None) -> Complex:
    """The one pattern that carries data."""
    if np.shape(given) != (elements,):
        raise ValueError(f"the data pattern must have the shape ({elements},), not {np.shape(given)}")
    return checked_patterns(given, elements, StateCode(phase_bits))[0][0]
