"""A scheme's requests as checked lists of transmissions, and the received samples as their answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from testbed.emulator.bs.checks import NeedsOffState, checked_beams, checked_patterns, checked_ues, listed_requests
from testbed.emulator.bs.commander import Pattern
from testbed.emulator.messages import Samples, Symbols
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex
from testbed.schemes.requests import Observation, Periods, Request

Collected = dict[int, list[Samples]]
"""For each UE that takes part, its samples in the order in which they were sent."""


@dataclass(eq=False, slots=True)
class Sounding:
    """The pilots of each direction under one pattern, and the lists that collect their samples."""

    pattern: Pattern
    uplink: Symbols | None
    downlink: Symbols | None
    uplink_samples: Collected
    downlink_samples: Collected


@dataclass(eq=False)
class Measurement:
    """One request on its way to an answer. `twice` marks the patterns that are sounded two times and averaged.

    The beams are (Q or 1, ..., count, antennas), with the axes (U, F) in between if they differ from link to link.
    """

    request: Request
    patterns: Complex
    uplink_beams: Complex
    downlink_beams: Complex
    twice: np.ndarray | None
    ues: Sequence[int]

    def __post_init__(self) -> None:
        self.uplink_samples: Collected = {ue: [] for ue in self.ues}
        self.downlink_samples: Collected = {ue: [] for ue in self.ues}

    @property
    def downlink_is_shared(self) -> bool:
        """Whether all UEs get the same downlink beams, which are then sent once."""
        beams = self.downlink_beams
        return beams.ndim == 3 or bool((beams == beams[:, :1]).all())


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
            uplink = self._pilots(one, "uplink")
            downlink = self._pilots(one, "downlink")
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
        uplink_scale = self._pilot_mw(measurement, "uplink") ** -0.5
        if isinstance(measurement.request, Periods):
            return uplink @ (system.period_beams.conj().T * uplink_scale)
        downlink = self._columns(measurement.downlink_samples, measurement, system.ue.size)
        return Observation(uplink * uplink_scale, downlink * self._pilot_mw(measurement, "downlink") ** -0.5)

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
            return Measurement(request, patterns, system.period_beams[None], none, twice, range(system.ue_count))
        ues = checked_ues(request.ues, system.ue_count)
        axes = len(ues), system.band.subbands
        uplink = checked_beams(request.uplink, "uplink", len(patterns), system.ue.size, axes)
        downlink = checked_beams(request.downlink, "downlink", len(patterns), system.bs.size, axes)
        if not uplink.size and not downlink.size:
            raise ValueError("Pilots needs at least one uplink or downlink beam")
        return Measurement(request, patterns, uplink, downlink, twice, ues)

    def _pilots(self, measurement: Measurement, direction: Direction) -> Sequence[Symbols | None]:
        """What is sent under each pattern: one UE's beams after another's."""
        beams = measurement.uplink_beams if direction == "uplink" else measurement.downlink_beams
        patterns, count, ues = len(measurement.patterns), beams.shape[-2], measurement.ues
        if not count:
            return [None] * patterns
        owners: tuple[int, ...] = ()
        if len(ues) == 1 or (direction == "downlink" and measurement.downlink_is_shared):
            beams = beams if beams.ndim == 3 else beams[:, 0]
        else:
            owners = tuple(ue for ue in ues for _ in range(count))
            beams = np.concatenate([beams] * len(ues) if beams.ndim == 3 else beams.swapaxes(0, 1), axis=-2)
        loads = self._system.airtime.pilots(beams.shape[-2], senders=1).loads
        amplitude = self._pilot_mw(measurement, direction) ** 0.5
        return [Symbols(values, loads, owners) for values in beams * amplitude] * (patterns // len(beams))

    def _pilot_mw(self, measurement: Measurement, direction: Direction) -> float:
        ues = len(measurement.ues)
        if direction == "uplink":
            return self._system.pilot_mw(measurement.uplink_beams.shape[-2], direction, ues)
        count = measurement.downlink_beams.shape[-2]
        return self._system.pilot_mw(count if measurement.downlink_is_shared else ues * count, direction)

    def _columns(self, samples: Collected, measurement: Measurement, antennas: int) -> Complex:
        """The samples as (U, F, patterns, antennas, beams)."""
        axes, twice = (len(samples), self._system.band.subbands), measurement.twice
        pieces = [piece for of_ue in samples.values() for piece in of_ue]
        if not pieces:
            return np.empty((*axes, len(measurement.patterns), antennas, 0), dtype=complex)
        sounded = len(measurement.patterns) + (0 if twice is None else int(twice.sum()))
        by_subband = np.concatenate(pieces, axis=1).reshape(*axes[::-1], sounded, -1, antennas)
        seen: np.ndarray = by_subband.transpose(1, 0, 2, 4, 3)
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
