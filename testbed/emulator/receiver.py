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
from testbed.phy.rates import spectral_efficiency
from testbed.phy.reception import mismatched_rate, slot_quadrature, usual_period, wiener_estimate
from testbed.phy.timing import Direction
from testbed.phy.types import Complex, Real

STRETCHES_AT_ONCE = 32
NEIGHBOURS = 16
"""The Wiener filter takes at least this many earlier stretches and as many later ones, where they exist."""
_LEAST_POINTS, _POINTS_PER_CYCLE, _MOST_CYCLES = 3, 16, 0.5
"""A stretch's mean is taken at this many times for each Doppler cycle, in parts of at most half a cycle."""


class Receiver(ABC):
    """One end's receiver, for as long as the pattern, the precoder and the block stay the same."""

    def __init__(self, system: System, direction: Direction, precoder: Complex) -> None:
        self._system = system
        self._direction = direction
        self._precoder = precoder
        self._slot_s = system.timing.slot_us * 1e-6

    def lay_out(self, slots: range) -> Iterator[tuple[str, range]]:
        """The next slots of the transmission, each run with its event: `reference` or `data`."""
        yield "data", slots

    @abstractmethod
    def hear(self, slots: range, precoded: Complex | MovingMatrix, noise_rise: float) -> None:
        """The next slots have passed, through this channel and with the noise power multiplied by `noise_rise`."""

    @abstractmethod
    def bits(self) -> float:
        """The sum of the data slots' rates, once the last has passed."""

    def _snr(self, noise_rise: float = 1) -> float:
        return self._system.power_mw[self._direction] / (self._system.noise_mw * noise_rise)


class IdealReceiver(Receiver):
    """It knows the precoded channel of every slot for nothing."""

    _bits = 0.0

    def hear(self, slots: range, precoded: Complex | MovingMatrix, noise_rise: float) -> None:
        snr = self._snr(noise_rise)
        if not isinstance(precoded, MovingMatrix):
            self._bits += float(spectral_efficiency(precoded, snr)) * len(slots)
            return
        for start in slots[:: precoded.batch]:
            seconds = np.arange(start, min(start + precoded.batch, slots.stop)) * self._slot_s
            self._bits += float(spectral_efficiency(precoded.at(seconds), snr).sum())

    def bits(self) -> float:
        return self._bits


class _Heard(NamedTuple):
    """Slots of one stretch that met the same surface and faults."""

    stretch: int
    slots: range
    precoded: Complex | MovingMatrix
    noise_rise: float


class PilotReceiver(Receiver):
    """It learns the channel from the references that open each stretch: one for each stream, at the whole power.

    It decodes at the end, as its filter takes later references too. `noise(count)` gives unit noise for references.
    """

    def __init__(
        self, system: System, direction: Direction, precoder: Complex, noise: Callable[[int], Complex]
    ) -> None:
        super().__init__(system, direction, precoder)
        timing, self._streams = system.timing, precoder.shape[1]
        self._noise = noise
        self._cycles = system.doppler_hz * self._slot_s
        self._wiener = timing.receiver.filter == "wiener"
        # Stretches count only the slots of their direction, across which the channel seems to move faster.
        share = timing.calendar.share(direction)
        usable = math.ceil(timing.coherence_slots * share)
        self._period = timing.receiver.period_slots or usual_period(
            max(self._streams, 1), self._cycles / share, usable, self._wiener
        )
        self._laid_out = self._passed = 0
        self._heard: dict[str, list[_Heard]] = {"reference": [], "data": []}
        self._quadrature = cache(slot_quadrature)

    def lay_out(self, slots: range) -> Iterator[tuple[str, range]]:
        position, self._laid_out = self._laid_out, self._laid_out + len(slots)
        return ((event, run) for _, event, run in self._runs(position, slots))

    def hear(self, slots: range, precoded: Complex | MovingMatrix, noise_rise: float) -> None:
        for stretch, event, run in self._runs(self._passed, slots):
            self._heard[event].append(_Heard(stretch, run, precoded, noise_rise))
        self._passed += len(slots)

    def _runs(self, position: int, slots: range) -> Iterator[tuple[int, str, range]]:
        while slots:
            stretch, place = divmod(position, self._period)
            event, end = ("reference", self._streams) if place < self._streams else ("data", self._period)
            yield stretch, event, slots[: end - place]
            position, slots = position + end - place, slots[end - place :]

    def bits(self) -> float:
        if not self._heard["data"] or not self._streams:
            return 0.0
        estimates, heard_at, noise = self._least_squares()
        bits = 0.0
        for group, runs in itertools.groupby(self._heard["data"], lambda run: run.stretch // STRETCHES_AT_ONCE):
            stretch, slots, weights, rise, true = self._sampled(list(runs))
            if self._wiener:
                near = slice(max(group * STRETCHES_AT_ONCE - NEIGHBOURS, 0), stretch[-1] + 1 + NEIGHBOURS)
                believed = wiener_estimate(estimates[:, near], heard_at[:, near], noise[:, near], slots, self._cycles)
            else:
                believed = estimates[:, stretch].transpose(1, 2, 0)
            starts, scale = np.flatnonzero(np.diff(stretch, prepend=-1)), rise[:, None, None] ** -0.5
            rates = mismatched_rate(true * scale, believed * scale, weights, starts)
            bits += float(rates @ np.add.reduceat(weights, starts))
        return bits

    def _least_squares(self) -> tuple[np.ndarray, ...]:
        """For each stream and stretch: its column of the scaled channel plus noise, the slot, the noise variance."""
        runs, streams = self._heard["reference"], self._streams
        lengths = [len(run.slots) for run in runs]
        slots = np.concatenate([np.arange(run.slots.start, run.slots.stop) for run in runs])
        stream = np.arange(len(slots)) % streams
        batches = self._channels(runs, lengths, slots)
        columns = np.concatenate([true[np.arange(len(true)), :, stream[taken]] for taken, true in batches])
        # Sent alone at the whole power, a stream is heard above its share of it, so its estimate has less noise.
        variance = np.repeat([run.noise_rise for run in runs], lengths) * (abs(self._precoder) ** 2).sum(axis=0)[stream]
        heard = columns + self._noise(len(slots)) * variance[:, None] ** 0.5
        whole = len(slots) // streams * streams
        return tuple(
            one[:whole].reshape(-1, streams, *one.shape[1:]).swapaxes(0, 1) for one in (heard, slots, variance)
        )

    def _sampled(self, runs: list[_Heard]) -> tuple[np.ndarray, ...]:
        """The times that stand for these data slots: each one's stretch, slot, weight, noise rise and channel."""
        runs, times, weights = zip(*((run, *part) for run in runs for part in self._times(run)), strict=True)  # type: ignore[assignment]
        lengths, slots = list(map(len, times)), np.concatenate(times)
        stretch, rise = (
            np.repeat([run.stretch for run in runs], lengths),
            np.repeat([run.noise_rise for run in runs], lengths),
        )
        true = np.concatenate([true for _, true in self._channels(runs, lengths, slots)])
        return stretch, slots, np.concatenate(weights), rise, true

    def _channels(self, runs: list[_Heard], lengths: list[int], slots: np.ndarray) -> Iterator[tuple[slice, Complex]]:
        """The scaled channel in `slots`, of which each run has `lengths`, in batches of bounded size."""
        stop = 0
        for _, same in itertools.groupby(zip(runs, lengths, strict=True), lambda pair: id(pair[0].precoded)):
            members, counts = zip(*same, strict=True)
            start, stop, precoded = stop, stop + sum(counts), members[0].precoded
            if not isinstance(precoded, MovingMatrix):
                yield (
                    slice(start, stop),
                    np.broadcast_to(precoded * self._snr() ** 0.5, (stop - start, *precoded.shape)),
                )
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
            points = _LEAST_POINTS + int(_POINTS_PER_CYCLE * min(cycles * count, 1)) if cycles else 1
            times, weights = self._quadrature(count, points)
            yield start + times, weights
