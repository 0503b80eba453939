"""A scheme's requests as checked lists of transmissions, and the received samples as their answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from testbed.emulator.bs.checks import NeedsOffState, checked_beams, checked_patterns, listed_requests
from testbed.emulator.bs.commander import Pattern
from testbed.emulator.messages import Symbols
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex
from testbed.schemes.requests import Observation, Periods, Request


@dataclass(eq=False, slots=True)
class Sounding:
    """The pilots of each direction under one pattern, and the lists that collect their samples."""

    pattern: Pattern
    uplink: Symbols | None
    downlink: Symbols | None
    uplink_samples: list[Complex]
    downlink_samples: list[Complex]


@dataclass(eq=False)
class Measurement:
    """One request on its way to an answer. `twice` marks the patterns that are sounded two times and averaged.

    The beams are (Q or 1, ..., count, antennas), with the axes (U, F) in between if they differ from link to link.
    """

    request: Request
    patterns: Complex
    uplink_beams: Complex
    downlink_beams: Complex
    twice: np.ndarray | None = None
    uplink_samples: list[Complex] = field(default_factory=list)
    downlink_samples: list[Complex] = field(default_factory=list)


class Planner:
    """Translates between one training and the BS, and names the patterns in the order of their first use.

    `observed` says that the scheme knows something already, and `kept` is a data pattern that it only sounds again.
    """

    def __init__(
        self, system: System, workspace: Workspace, surface_mode: str, observed: bool, kept: Pattern | None
    ) -> None:
        self._system = system
        self._workspace = workspace
        self._mode = surface_mode
        self._observed = observed
        self._kept = kept
        self._names: dict[bytes, str] = {}
        self._stored: set[bytes] = set()

    def measurements(self, asked: Any) -> list[Measurement]:
        return [self._measurement(request) for request in listed_requests(asked)]

    def soundings(self, measurements: Sequence[Measurement]) -> list[Sounding]:
        soundings = []
        for one in measurements:
            patterns = self._named(one.patterns, one.request.fixed or not self._observed)
            uplink = self._pilots(one.uplink_beams, "uplink", len(patterns))
            downlink = self._pilots(one.downlink_beams, "downlink", len(patterns))
            for number, (pattern, up, down) in enumerate(zip(patterns, uplink, downlink, strict=True)):
                for each in _both_signs(pattern) if one.twice is not None and one.twice[number] else (pattern,):
                    soundings.append(Sounding(each, up, down, one.uplink_samples, one.downlink_samples))
        self._observed = True
        if self._system.timing.control.stored_patterns:
            self._stored.update(sounding.pattern.key for sounding in soundings if sounding.pattern.fixed)
        return soundings

    def answer(self, measurement: Measurement) -> Complex | Observation:
        """In the units of the channel, with the leading axes (U, F)."""
        system = self._system
        uplink = self._columns(measurement.uplink_samples, measurement, system.bs.size)
        uplink_scale = system.pilot_mw(uplink.shape[-1]) ** -0.5
        if isinstance(measurement.request, Periods):
            return uplink @ (system.period_beams.conj().T * uplink_scale)
        downlink = self._columns(measurement.downlink_samples, measurement, system.ue.size)
        return Observation(uplink * uplink_scale, downlink * system.pilot_mw(downlink.shape[-1], "downlink") ** -0.5)

    def data_pattern(self, coefficients: Complex) -> Pattern:
        """It travels as an index if it is one of the stored training patterns."""
        if self._lacks_off_state(coefficients) and not coefficients.all():
            raise NeedsOffState("the data pattern has an element off, but irs.can_switch_off is false: give it a phase")
        key = coefficients.tobytes()
        return Pattern(coefficients, "data", key, fixed=key in self._stored)

    def _lacks_off_state(self, patterns: Complex) -> bool:
        """Whether off elements have to be made up for. A surface with no controller must be asked for what it is."""
        if self._mode == "controlled":
            return not self._system.can_switch_off
        only = int(self._mode == "static")
        if (patterns != only).any():
            raise ValueError(f"the scheme's surface is {self._mode}, so every coefficient must be {only}")
        return False

    def _measurement(self, request: Request) -> Measurement:
        system = self._system
        patterns = checked_patterns(request.patterns, system.irs.size, system.phase_bits, self._workspace.snap)
        twice = (patterns == 0).any(axis=1) if self._lacks_off_state(patterns) else None
        if isinstance(request, Periods):
            # The DFT is symmetric, so its rows are its beams too.
            none = np.empty((1, 0, system.bs.size), dtype=complex)
            return Measurement(request, patterns, system.period_beams[None], none, twice)
        uplink = checked_beams(request.uplink, "uplink", len(patterns), system.ue.size, system.link_axes)
        downlink = checked_beams(request.downlink, "downlink", len(patterns), system.bs.size, system.link_axes)
        if not uplink.size and not downlink.size:
            raise ValueError("Pilots needs at least one uplink or downlink beam")
        return Measurement(request, patterns, uplink, downlink, twice)

    def _pilots(self, beams: Complex, direction: Direction, patterns: int) -> Sequence[Symbols | None]:
        """What is sent under each pattern."""
        count = beams.shape[-2]
        if not count:
            return [None] * patterns
        loads, amplitude = self._system.airtime.pilots(count).loads, self._system.pilot_mw(count, direction) ** 0.5
        return [Symbols(values, loads) for values in beams * amplitude] * (patterns // len(beams))

    def _columns(self, samples: list[Complex], measurement: Measurement, antennas: int) -> Complex:
        """Samples in the order in which they were sent, as (U, F, patterns, antennas, beams)."""
        axes, twice = self._system.link_axes, measurement.twice
        if not samples:
            return np.empty((*axes, len(measurement.patterns), antennas, 0), dtype=complex)
        sounded = len(measurement.patterns) + (0 if twice is None else int(twice.sum()))
        seen: np.ndarray = np.concatenate(samples, axis=2).reshape(*axes, sounded, -1, antennas).swapaxes(3, 4)
        if twice is None:
            return seen
        last = np.cumsum(1 + twice) - 1
        return (seen[:, :, last - twice] + seen[:, :, last]) / 2

    def _named(self, patterns: Complex, fixed: bool) -> list[Pattern]:
        if self._kept:
            return [self._kept]
        lit = patterns != 0
        named = []
        for row, on, first in zip(patterns, lit.sum(axis=1).tolist(), lit.argmax(axis=1).tolist(), strict=True):
            key = row.tobytes()
            if on == 0:
                name = "off"
            elif on == 1:
                name = f"e{first}"
            else:
                name = self._names.setdefault(key, f"p{len(self._names)}")
            named.append(Pattern(row, name, key, fixed or key in self._stored))
        return named


def _both_signs(pattern: Pattern) -> Iterator[Pattern]:
    """The pattern with its off elements at +1, then at -1. In the mean of the two they cancel."""
    for sign, mark in ((1, "+"), (-1, "-")):
        coefficients = np.where(pattern.coefficients == 0, sign, pattern.coefficients)
        yield Pattern(coefficients, pattern.name + mark, coefficients.tobytes(), pattern.fixed)
