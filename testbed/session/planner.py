"""Turns a scheme's requests into checked soundings, and their samples into its answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.surface.commands import Command
from testbed.phy.types import Complex, Real
from testbed.schemes.requests import Observation, Periods, Pilots, Powers, Request
from testbed.session.checks import NeedsOffState, Snap, checked_beams, checked_patterns, checked_ues, power_beams
from testbed.session.soundings import Pattern, PatternPilots, Samples, Sounding, Symbols
from testbed.session.system import KnownSystem

_LEAST_MW = 1e-300
_FINEST_STEP_DB = 1e-12


@dataclass(frozen=True, eq=False)
class Measurement:
    """One request, checked.

    The beams are (Q or 1, ..., count, antennas), with the axes (U, F) in between if they differ from link to link.
    """

    request: Request
    patterns: Complex
    commands: Command
    uplink_beams: Complex
    downlink_beams: Complex
    twice: np.ndarray | None
    """Which patterns have elements off on a surface with no off state. Those are sounded twice, and averaged."""
    ues: Sequence[int]
    is_reported: bool = False
    """Whether a power meter answers it."""

    @property
    def downlink_is_shared(self) -> bool:
        """Whether all UEs get the same downlink beams, which are then sent once."""
        beams = self.downlink_beams
        return beams.ndim == 3 or bool((beams == beams[:, :1]).all())

    def pilot_mw(self, radio: Radio, direction: Direction) -> float:
        """The power with which each of its pilots in one direction is heard."""
        ues = len(self.ues)
        if direction == "uplink":
            return radio.pilot_mw(self.uplink_beams.shape[-2], direction, ues)
        count = self.downlink_beams.shape[-2]
        return radio.pilot_mw(count if self.downlink_is_shared else ues * count, direction)


class Planner:
    """Plans the soundings of one training, and names their patterns in the order of their first use.

    `has_observed` says that the scheme knows something of the channel already, so that its patterns are not fixed in
    advance unless it says so. `kept` is the data pattern, if the training only sounds that again.
    """

    def __init__(
        self, system: KnownSystem, surface_mode: str, has_observed: bool, kept: Pattern | None, snap: Snap | None
    ) -> None:
        self._system = system
        self._mode = surface_mode
        self._has_observed = has_observed
        self._kept = kept
        self._snap = snap
        self._names: dict[bytes, str] = {}
        self._stored: set[bytes] = set()

    def measurement(self, request: Request) -> Measurement:
        """Check a request."""
        system = self._system
        patterns, commands = checked_patterns(request.patterns, system.irs.size, system.code, self._snap)
        twice = (patterns == 0).any(axis=1) if self._lacks_off_state(patterns) else None
        is_reported = isinstance(request, Powers) and system.measurement.mode == "power"
        if is_reported and twice is not None and twice.any():
            cause = "a pattern has an element off, but irs.can_switch_off is false, and powers cannot cancel it"
            raise NeedsOffState(f"{cause}: give it a phase")
        ues = checked_ues(request.ues if isinstance(request, Pilots) else None, system.ue_count)
        uplink, downlink = self._beams(request, len(patterns), (len(ues), system.band.subbands))
        return Measurement(request, patterns, commands, uplink, downlink, twice, ues, is_reported)

    def soundings(self, measurements: Sequence[Measurement]) -> list[Sounding]:
        """The soundings of requests that were made together."""
        soundings = [self._sounding(measurement) for measurement in measurements]
        self._has_observed = True
        if self._system.timing.control.stores_patterns:
            for sounding in soundings:
                self._stored.update(step.pattern.key for step in sounding.steps if step.pattern.fixed)
        return soundings

    def heard(self, measurement: Measurement, samples: Samples) -> Complex | Observation:
        """A request's samples, in the units of the channel and with the leading axes (U, F)."""
        uplink = _by_pattern(samples.uplink, measurement)
        uplink_scale = measurement.pilot_mw(self._system, "uplink") ** -0.5
        if isinstance(measurement.request, Periods):
            return uplink @ (self._system.period_beams.conj().T * uplink_scale)
        downlink = _by_pattern(samples.downlink, measurement)
        downlink_scale = measurement.pilot_mw(self._system, "downlink") ** -0.5
        return Observation(uplink * uplink_scale, downlink * downlink_scale)

    def powers(self, heard: Complex | Observation) -> Real:
        """The reports (U, Q) of those, in dBm."""
        assert isinstance(heard, Observation)
        milliwatts = self._system.uplink_pilot_mw * (abs(heard.uplink) ** 2).mean(axis=(1, 3, 4))
        dbm, step = 10 * np.log10(np.maximum(milliwatts, _LEAST_MW)), self._system.measurement.step_db
        return step * np.round(dbm / step) if step > _FINEST_STEP_DB else dbm

    @property
    def keeps_pattern(self) -> bool:
        """Whether the training only sounds the data pattern again."""
        return self._kept is not None

    def data_pattern(self, coefficients: Complex) -> Pattern:
        """The pattern for the data. It travels as an index if it is one of the stored training patterns."""
        if self._kept:
            return self._kept
        if self._lacks_off_state(coefficients) and not coefficients.all():
            raise NeedsOffState("the data pattern has an element off, but irs.can_switch_off is false: give it a phase")
        is_stored = coefficients.tobytes() in self._stored
        return Pattern.of(coefficients, self._system.code, "data", is_stored)

    def _beams(self, request: Request, patterns: int, axes: tuple[int, int]) -> tuple[Complex, Complex]:
        """Those of the uplink and of the downlink."""
        ue, bs = self._system.ue.size, self._system.bs.size
        if isinstance(request, Periods):
            # The DFT is symmetric, so its rows are its beams too.
            return self._system.period_beams[None], checked_beams(None, "downlink", patterns, bs)
        given = (power_beams(request, ue), None) if isinstance(request, Powers) else (request.uplink, request.downlink)
        uplink = checked_beams(given[0], "uplink", patterns, ue, axes)
        downlink = checked_beams(given[1], "downlink", patterns, bs, axes)
        if not uplink.size and not downlink.size:
            raise ValueError(f"{type(request).__name__} needs at least one uplink or downlink beam")
        return uplink, downlink

    def _lacks_off_state(self, patterns: Complex) -> bool:
        """Whether off elements have to be made up for. A surface with no controller must be asked for what it is."""
        if self._mode == "controlled":
            return not self._system.can_switch_off
        only = int(self._mode == "static")
        if (patterns != only).any():
            raise ValueError(f"the scheme's surface is {self._mode}, so every coefficient must be {only}")
        return False

    def _sounding(self, measurement: Measurement) -> Sounding:
        patterns = self._named(measurement)
        uplink = self._pilots(measurement, "uplink")
        downlink = self._pilots(measurement, "downlink")
        steps = list(map(PatternPilots, patterns, uplink, downlink))
        if measurement.twice is not None:
            pairs = zip(steps, measurement.twice, strict=True)
            steps = [each for step, twice in pairs for each in (self._with_both_signs(step) if twice else [step])]
        if self._system.timing.control.pattern_lists and len({step.pattern.key for step in steps}) > 1:
            steps = [step._replace(pattern=step.pattern.listed_with(measurement)) for step in steps]
        if not measurement.is_reported:
            return Sounding(steps, measurement.ues)
        repeated = [step for step in steps for _ in range(self._system.measurement.pilots)]
        return Sounding(repeated, measurement.ues, reports=len(steps))

    def _with_both_signs(self, step: PatternPilots) -> list[PatternPilots]:
        """The step with its off elements at +1, then at -1. In the mean of the two they cancel."""
        pattern, steps = step.pattern, []
        for sign, mark in ((1, "+"), (-1, "-")):
            coefficients = np.where(pattern.coefficients == 0, sign, pattern.coefficients)
            filled = Pattern.of(coefficients, self._system.code, pattern.name + mark, pattern.fixed)
            steps.append(PatternPilots(filled, step.uplink, step.downlink))
        return steps

    def _named(self, measurement: Measurement) -> list[Pattern]:
        if self._kept:
            return [self._kept]
        fixed = measurement.request.fixed or not self._has_observed
        is_on = measurement.patterns != 0
        counts, firsts = is_on.sum(axis=1).tolist(), is_on.argmax(axis=1).tolist()
        named = []
        for row, command, count, first in zip(measurement.patterns, measurement.commands, counts, firsts, strict=True):
            key = row.tobytes()
            if count == 0:
                name = "off"
            elif count == 1:
                name = f"e{first}"
            else:
                name = self._names.setdefault(key, f"p{len(self._names)}")
            named.append(Pattern(row, command, name, key, fixed or key in self._stored))
        return named

    def _pilots(self, measurement: Measurement, direction: Direction) -> Sequence[Symbols | None]:
        """What is sent under each pattern: one UE's beams after another's."""
        beams = measurement.uplink_beams if direction == "uplink" else measurement.downlink_beams
        patterns = len(measurement.patterns)
        count = beams.shape[-2]
        if not count:
            return [None] * patterns
        ues = measurement.ues
        differ_by_link = beams.ndim > 3
        owners: tuple[int, ...] = ()
        if len(ues) == 1 or (direction == "downlink" and measurement.downlink_is_shared):
            beams = beams[:, 0] if differ_by_link else beams
        else:
            owners = tuple(ue for ue in ues for _ in range(count))
            beams = np.concatenate(beams.swapaxes(0, 1) if differ_by_link else [beams] * len(ues), axis=-2)
        loads = self._system.airtime.pilots(beams.shape[-2], senders=1).loads
        amplitude = measurement.pilot_mw(self._system, direction) ** 0.5
        symbols = [Symbols(values, loads, owners) for values in beams * amplitude]
        return symbols * (patterns // len(symbols))


def _by_pattern(heard: Complex, measurement: Measurement) -> Complex:
    """One direction's samples (U, F, pilots, antennas) as (U, F, patterns, antennas, beams)."""
    ues, subbands, pilots, antennas = heard.shape
    twice = measurement.twice
    steps = len(measurement.patterns) + (0 if twice is None else int(twice.sum()))
    seen = heard.reshape(ues, subbands, steps, pilots // steps, antennas).swapaxes(3, 4)
    if twice is None:
        return seen
    last = np.cumsum(1 + twice) - 1
    return (seen[:, :, last - twice] + seen[:, :, last]) / 2
