"""A scheme's requests as checked lists of transmissions, and the received samples as their answers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from testbed.emulator.bs.checks import NeedsOffState, checked_beams, checked_patterns
from testbed.emulator.bs.commander import Pattern
from testbed.emulator.system import System
from testbed.emulator.workspace import Workspace
from testbed.phy.types import Complex
from testbed.schemes.requests import Observation, Periods, Pilots, Request


@dataclass(eq=False, slots=True)
class Sounding:
    """The pilots under one pattern, one beam to a row, and the lists that collect their samples."""

    pattern: Pattern
    uplink_beams: Complex
    downlink_beams: Complex
    uplink_samples: list[Complex]
    downlink_samples: list[Complex]


@dataclass(eq=False)
class Measurement:
    """One request on its way to an answer. `twice` marks the patterns that are sounded two times and averaged."""

    request: Request
    patterns: Complex
    uplink_beams: Iterable[Complex]
    downlink_beams: Iterable[Complex]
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
        requests = asked if isinstance(asked, list | tuple) else [asked]
        if not requests or not all(isinstance(request, Periods | Pilots) for request in requests):
            raise ValueError(f"a scheme must yield Periods, Pilots or a list of them, not {asked!r:.80}")
        return [self._measurement(request) for request in requests]

    def soundings(self, measurements: Sequence[Measurement]) -> list[Sounding]:
        soundings = []
        for one in measurements:
            patterns = self._named(one.patterns, one.request.fixed or not self._observed)
            for number, (pattern, up, down) in enumerate(
                zip(patterns, one.uplink_beams, one.downlink_beams, strict=True)
            ):
                for each in _both_signs(pattern) if one.twice is not None and one.twice[number] else (pattern,):
                    soundings.append(Sounding(each, up, down, one.uplink_samples, one.downlink_samples))
        self._observed = True
        if self._system.timing.control.stored_patterns:
            self._stored.update(sounding.pattern.key for sounding in soundings if sounding.pattern.fixed)
        return soundings

    def answer(self, measurement: Measurement) -> Complex | Observation:
        system = self._system
        uplink = _columns(measurement.uplink_samples, measurement, system.bs.size)
        if isinstance(measurement.request, Periods):
            return uplink @ (system.period_beams.conj().T * system.uplink_pilot_mw**-0.5)
        downlink = _columns(measurement.downlink_samples, measurement, system.ue.size)
        return Observation(uplink * system.uplink_pilot_mw**-0.5, downlink * system.downlink_pilot_mw**-0.5)

    def data_pattern(self, coefficients: Complex) -> Pattern:
        """It travels as an index if it is one of the stored training patterns."""
        if self._lacks_off_state(coefficients) and not coefficients.all():
            raise NeedsOffState("the data pattern has an element off, but irs.can_switch_off is false: give it a phase")
        return Pattern(coefficients, "data", key := coefficients.tobytes(), fixed=key in self._stored)

    def _lacks_off_state(self, patterns: Complex) -> bool:
        """Whether off elements have to be made up for. A surface with no controller must be asked for what it is."""
        if self._mode == "controlled":
            return not self._system.can_switch_off
        if (patterns != (only := int(self._mode == "static"))).any():
            raise ValueError(f"the scheme's surface is {self._mode}, so every coefficient must be {only}")
        return False

    def _measurement(self, request: Request) -> Measurement:
        system = self._system
        patterns = checked_patterns(request.patterns, system.irs.size, system.phase_bits, self._workspace.snap)
        twice = (patterns == 0).any(axis=1) if self._lacks_off_state(patterns) else None
        if isinstance(request, Periods):
            # The DFT is symmetric, so its rows are its beams too.
            beams, none = system.period_beams, np.empty((0, system.bs.size), dtype=complex)
            return Measurement(request, patterns, [beams] * len(patterns), [none] * len(patterns), twice)
        uplink = checked_beams(request.uplink, "uplink", len(patterns), system.ue.size)
        downlink = checked_beams(request.downlink, "downlink", len(patterns), system.bs.size)
        if not uplink.size and not downlink.size:
            raise ValueError("Pilots needs at least one uplink or downlink beam")
        return Measurement(request, patterns, uplink, downlink, twice)

    def _named(self, patterns: Complex, fixed: bool) -> list[Pattern]:
        if self._kept:
            return [self._kept]
        lit = patterns != 0
        named = []
        for row, on, first in zip(patterns, lit.sum(axis=1).tolist(), lit.argmax(axis=1).tolist(), strict=True):
            key = row.tobytes()
            if on <= 1:
                name = f"e{first}" if on else "off"
            elif not (name := self._names.get(key, "")):
                name = self._names[key] = f"p{len(self._names)}"
            named.append(Pattern(row, name, key, fixed or key in self._stored))
        return named


def _both_signs(pattern: Pattern) -> Iterator[Pattern]:
    """The pattern with its off elements at +1, then at -1. In the mean of the two they cancel."""
    for sign, mark in ((1, "+"), (-1, "-")):
        coefficients = np.where(pattern.coefficients == 0, sign, pattern.coefficients)
        yield Pattern(coefficients, pattern.name + mark, coefficients.tobytes(), pattern.fixed)


def _columns(samples: list[Complex], measurement: Measurement, antennas: int) -> Complex:
    """Samples in the order of their slots, as (patterns, antennas, slots for each pattern)."""
    flat, twice = np.concatenate(samples) if samples else np.empty(0, dtype=complex), measurement.twice
    sounded = len(measurement.patterns) + (0 if twice is None else int(twice.sum()))
    seen = flat.reshape(sounded, flat.size // (sounded * antennas), antennas).swapaxes(1, 2)
    if twice is None:
        return seen
    last = np.cumsum(1 + twice) - 1
    return (seen[last - twice] + seen[last]) / 2
