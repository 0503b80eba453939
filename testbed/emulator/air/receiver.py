"""The receiver of the data: what it knows of the precoded channel, and so what the data slots earn."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from testbed.channel.motion import MovingMatrix
from testbed.emulator.system import System
from testbed.phy.multiuser.interference import Streams
from testbed.phy.reception import Mismatch, mismatched_rate, slot_quadrature, usual_period, wiener_estimate
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Integer, Real

PERIODS_AT_ONCE = 32
ENTRIES_AT_ONCE = 1 << 18
"""The most channel entries that are decoded together, however many slots those periods have."""
NEIGHBOURS = 16
"""The Wiener filter takes at least this many earlier reference periods and as many later ones, where they exist."""
LEAST_POINTS, POINTS_PER_CYCLE, _MOST_CYCLES = 3, 16, 0.5
"""A run's mean is taken at this many times for each Doppler cycle, in parts of at most half a cycle."""


class Receiver(ABC):
    """The receivers of one direction, for as long as the pattern, the precoder and the block stay the same.

    There are R of them: each UE, or the BS alone. A precoded channel is (R, F, antennas, S), with all UEs' streams.
    """

    def __init__(self, system: System, streams: Streams) -> None:
        self.streams = streams
        self._system = system
        self._slot_s = system.timing.slot_us * 1e-6

    def lay_out(self, slots: range) -> Iterator[tuple[str, range]]:
        """The next slots of the transmission, each run with its event: `reference` or `data`."""
        yield "data", slots

    @abstractmethod
    def hear(self, slots: range, precoded: Complex | MovingMatrix, noise_rise: float) -> None:
        """The next slots have passed, through this channel and with the noise power multiplied by `noise_rise`."""

    @abstractmethod
    def bits(self) -> Real | float:
        """Each link's sum of the data slots' rates (U, F), once the last has passed."""

    def _snr(self, noise_rise: float = 1) -> float:
        return self._system.power_mw[self.streams.direction] / (self._system.noise_mw * noise_rise)


class IdealReceiver(Receiver):
    """It knows the precoded channel of every slot for nothing."""

    _bits: Real | float = 0.0

    def hear(self, slots: range, precoded: Complex | MovingMatrix, noise_rise: float) -> None:
        snr = self._snr(noise_rise)
        if not isinstance(precoded, MovingMatrix):
            self._bits += self._rate(precoded, snr) * len(slots)
            return
        for start in slots[:: precoded.batch]:
            seconds = np.arange(start, min(start + precoded.batch, slots.stop)) * self._slot_s
            self._bits += self._rate(precoded.at(seconds), snr).sum(axis=0)

    def bits(self) -> Real | float:
        return self._bits

    def _rate(self, precoded: Complex, snr: float) -> Real:
        return self.streams.rates(precoded, snr, self._system.modulation)


class _Heard(NamedTuple):
    """Slots of one reference period that met the same surface and faults."""

    period: int
    slots: range
    precoded: Complex | MovingMatrix
    noise_rise: float


class _Sounded(NamedTuple):
    """For each stream and period: its column of the scaled channel plus noise, its slot, and that noise's variance."""

    columns: Complex
    """(R, F, streams, periods, antennas)"""
    slots: Real
    """(streams, periods)"""
    noise: Real
    """(1, F, streams, periods)"""


class PilotReceiver(Receiver):
    """It learns the channel from the references that open each period: a pilot for each stream, at the whole power.

    It decodes at the end, as its filter takes later references too. `noise(count)` gives unit noise for references.
    """

    def __init__(self, system: System, streams: Streams, noise: Callable[[int], Complex]) -> None:
        super().__init__(system, streams)
        self._references = system.airtime.pilots(streams.count, senders=1)
        self._noise = noise
        self._cycles = system.doppler_hz * self._slot_s
        self._period = reference_period(system, streams.direction, streams.count)
        self._laid_out = self._passed = 0
        self._heard: dict[str, list[_Heard]] = {"reference": [], "data": []}
        self._quadrature = cache(slot_quadrature)

    def lay_out(self, slots: range) -> Iterator[tuple[str, range]]:
        position, self._laid_out = self._laid_out, self._laid_out + len(slots)
        return ((event, run) for _, event, run in self._runs(position, slots))

    def hear(self, slots: range, precoded: Complex | MovingMatrix, noise_rise: float) -> None:
        for period, event, run in self._runs(self._passed, slots):
            heard = self._heard[event]
            if event == "data" and heard and isinstance(precoded, np.ndarray):
                last = heard[-1]
                if last.precoded is precoded and (last.period, last.noise_rise) == (period, noise_rise):
                    # In a still channel only the count of slots matters, so a long period takes no more memory.
                    run = range(last.slots.start, heard.pop().slots.stop + len(run))
            heard.append(_Heard(period, run, precoded, noise_rise))
        self._passed += len(slots)

    def bits(self) -> Real | float:
        bits: Real | float = 0.0
        if self._heard["data"] and self.streams.count:
            sounded = self._least_squares()
            for _, runs in itertools.groupby(self._heard["data"], lambda run: run.period // PERIODS_AT_ONCE):
                bits += self._decode(list(runs), sounded)
        return bits

    def _runs(self, position: int, slots: range) -> Iterator[tuple[int, str, range]]:
        """The period, the event and the slots of each run, when `position` slots have gone before."""
        references = len(self._references.loads)
        while slots:
            period, place = divmod(position, self._period)
            event, end = ("reference", references) if place < references else ("data", self._period)
            yield period, event, slots[: end - place]
            position, slots = position + end - place, slots[end - place :]

    def _least_squares(self) -> _Sounded:
        runs, streams = self._heard["reference"], self.streams.count
        slots: np.ndarray = np.concatenate([np.arange(run.slots.start, run.slots.stop) for run in runs])
        run_of = np.repeat(np.arange(len(runs)), [len(run.slots) for run in runs])
        loads = np.resize(self._references.loads, len(slots))
        slots, run_of = np.repeat(slots, loads), np.repeat(run_of, loads)
        stream = np.arange(len(slots)) % streams

        batches = self._channels(runs, run_of, slots)
        columns = np.concatenate([true[np.arange(len(true)), ..., stream[taken]] for taken, true in batches])
        # Sent at the whole power, a stream is heard above its share of it, so its estimate has less noise.
        shares = self._shares()[..., stream]
        variance = np.array([run.noise_rise for run in runs])[run_of] * shares / self._references.gain
        _, receivers, subbands, antennas = columns.shape
        noise = self._noise(len(slots) * receivers).reshape(subbands, -1, receivers, antennas).transpose(2, 0, 1, 3)
        heard = columns.transpose(1, 2, 0, 3) + noise * variance[..., None] ** 0.5

        by_stream = np.arange(len(slots) // streams * streams).reshape(-1, streams).T
        return _Sounded(heard[:, :, by_stream], slots[by_stream], variance[:, :, by_stream])

    def _shares(self) -> Real:
        """Each stream's share (1, F, S) of the power with which the references go out: in the uplink, of all UEs'."""
        streams = self.streams
        shares = (abs(streams.side_by_side(streams.precoder)) ** 2).sum(axis=-2)
        if streams.direction == "downlink":
            return shares
        return shares * (streams.sent.sum(axis=1)[streams.owners] / streams.count)

    def _decode(self, runs: list[_Heard], sounded: _Sounded) -> Real:
        """Each link's bits in the data of a few whole periods."""
        parts = [(number, *part) for number, run in enumerate(runs) for part in self._times(run)]
        run_of = np.concatenate([np.full(len(times), number) for number, times, _ in parts])
        slots = np.concatenate([times for _, times, _ in parts])
        weights = np.concatenate([weights for _, _, weights in parts])
        periods = np.array([run.period for run in runs])[run_of]
        scales = np.array([run.noise_rise for run in runs])[run_of, None, None, None, None] ** -0.5

        first = periods[0] // PERIODS_AT_ONCE * PERIODS_AT_ONCE
        near = slice(max(first - NEIGHBOURS, 0), periods[-1] + 1 + NEIGHBOURS)
        batch = max(ENTRIES_AT_ONCE // (sounded.columns[:, :, :, 0].size * self.streams.ue_count), 1)
        terms, ceilings, modulation = [], [], self._system.modulation
        for start in range(0, len(slots), batch):
            taken = slice(start, start + batch)
            true = np.concatenate([true for _, true in self._channels(runs, run_of[taken], slots[taken])])
            estimate = self._estimate(sounded, near, periods[taken], slots[taken])
            terms.append(self.streams.mismatch(true * scales[taken], estimate * scales[taken]))
            if modulation:
                ceilings.append(self.streams.rates(true * scales[taken], 1, modulation))
        starts = np.flatnonzero(np.diff(periods, prepend=-1))
        rates = mismatched_rate(Mismatch(*map(np.concatenate, zip(*terms, strict=True))), weights, starts)
        if modulation:
            in_each_slot = np.repeat(rates, np.diff([*starts, len(slots)]), axis=0)
            return np.tensordot(weights, np.minimum(in_each_slot, np.concatenate(ceilings)), 1)
        return np.tensordot(np.add.reduceat(weights, starts), rates, 1)

    def _estimate(self, sounded: _Sounded, near: slice, periods: Integer, slots: Real) -> Complex:
        """What it takes the channel to be in these slots of these periods: (slots, R, F, antennas, streams)."""
        if self._system.timing.receiver.filter == "hold":
            return sounded.columns[:, :, :, periods].transpose(3, 0, 1, 4, 2)
        references = sounded.columns[..., near, :], sounded.slots[:, near], sounded.noise[..., near]
        return wiener_estimate(*references, slots, self._cycles)

    def _channels(self, runs: list[_Heard], run_of: Integer, slots: Real) -> Iterator[tuple[slice, Complex]]:
        """The scaled channel in `slots`, which belong to the runs `run_of`, in batches of bounded size."""
        stop = 0
        for _, same in itertools.groupby(run_of.tolist(), lambda number: id(runs[number].precoded)):
            start, stop = stop, stop + len(list(same))
            precoded = runs[run_of[start]].precoded
            if isinstance(precoded, np.ndarray):
                scaled = precoded * self._snr() ** 0.5
                yield slice(start, stop), np.broadcast_to(scaled, (stop - start, *scaled.shape))
                continue
            for first in range(start, stop, precoded.batch):
                taken = slice(first, min(first + precoded.batch, stop))
                yield taken, precoded.at(slots[taken] * self._slot_s) * self._snr() ** 0.5

    def _times(self, run: _Heard) -> Iterator[tuple[Real, Real]]:
        """The rate changes smoothly with time, so Gauss's rule gives the sum over slots from a few times."""
        cycles = self._cycles or (math.inf if isinstance(run.precoded, MovingMatrix) else 0)
        longest = max(int(_MOST_CYCLES / cycles), 1) if cycles else len(run.slots)
        for start in run.slots[::longest]:
            count = min(longest, run.slots.stop - start)
            points = LEAST_POINTS + int(POINTS_PER_CYCLE * min(cycles * count, 1)) if cycles else 1
            times, weights = self._quadrature(count, points)
            yield start + times, weights


def reference_period(system: System, direction: Direction, streams: int) -> int:
    """The slots from one period's references to the next: the scenario's, or else the usual number."""
    timing = system.timing
    if timing.receiver.period_slots:
        return timing.receiver.period_slots
    # A period counts only the slots of its direction, across which the channel seems to move faster.
    share = timing.calendar.share(direction)
    cycles = system.doppler_hz * (timing.slot_us * 1e-6) / share
    references = system.airtime.pilot_slots(max(streams, 1), senders=1)
    return usual_period(
        references, cycles, math.ceil(timing.coherence_slots * share), timing.receiver.filter == "wiener"
    )
