"""The BS's front end on a bench."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from testbed.emulator.bs.front_end import Waits
from testbed.lab.devices import link_shape
from testbed.phy.decibels import from_db, to_db
from testbed.phy.radio import Radio
from testbed.phy.surface.commands import Command
from testbed.phy.types import Complex
from testbed.session.soundings import Beamforming, PatternPilots, Samples, Sounding, Symbols

_LEAST_MW = 1e-40


class BenchRadio:
    """A `FrontEnd` that reads the channel under each pattern, and works out what the pilots would have been heard as.

    Its clock is not the wall's. It counts the slots that the scenario plans with, so a scheme decides as it would in
    the emulator, and decides the same again when its readings are replayed.
    """

    def __init__(self, radio: Radio, read: Callable[[Command], np.ndarray]) -> None:
        self.slot = 0
        self._radio = radio
        self._read = read
        self._last_pattern: bytes | None = None

    def begin_training(self, keeps_pattern: bool) -> None:
        pass

    def sound(self, soundings: Sequence[Sounding]) -> Waits[list[Samples]]:
        yield from self.compute(math.ceil(sum(self._planned_slots(soundings))))
        return [self._samples(sounding) for sounding in soundings]

    def compute(self, slots: int) -> Waits[None]:
        yield from ()
        self.slot += slots

    def serve(self, beamforming: Beamforming) -> Waits[None]:
        """A bench carries no data."""
        yield from ()
        self._last_pattern = beamforming.pattern.key

    def _samples(self, sounding: Sounding) -> Samples:
        """A meter averages by itself, so the pilots of one report share a reading."""
        shared = len(sounding.steps) // (sounding.reports or len(sounding.steps))
        uplink, downlink = [], []
        for place, step in enumerate(sounding.steps):
            if place % shared == 0:
                channel = channel_of(self._read(step.pattern.command), self._radio)[list(sounding.ues)]
            uplink.append(_heard(step.uplink, channel.swapaxes(2, 3)))
            downlink.append(_heard(step.downlink, channel.conj()))
        return Samples(np.concatenate(uplink, axis=2), np.concatenate(downlink, axis=2))

    def _planned_slots(self, soundings: Sequence[Sounding]) -> Iterator[float]:
        radio, dwell = self._radio, 0
        for step in (step for sounding in soundings for step in sounding.steps):
            if step.pattern.key != self._last_pattern:
                yield radio.airtime.change_slots(dwell, step.pattern.fixed)
                self._last_pattern, dwell = step.pattern.key, 0
            dwell += _pilot_slots(step)
            yield _pilot_slots(step) / radio.uplink_share
        yield radio.measurement.delay_slots * any(sounding.reports for sounding in soundings)


def channel_of(reading: np.ndarray, radio: Radio) -> Complex:
    """(U, F, N, M). Of a power it is a flat channel that gives that power."""
    if np.iscomplexobj(reading):
        return reading.reshape(link_shape(radio))
    return np.full(link_shape(radio), (from_db(float(reading)) / radio.uplink_pilot_mw) ** 0.5, dtype=complex)


def power_dbm(reading: np.ndarray, radio: Radio) -> float:
    """Of a channel, the mean power that a pilot from one antenna arrives with."""
    if np.iscomplexobj(reading):
        return to_db(max(radio.uplink_pilot_mw * float(np.mean(abs(reading) ** 2)), _LEAST_MW))
    return float(reading)


def _heard(symbols: Symbols | None, channel: Complex) -> Complex:
    """Through each UE's channel (U, F, sending, receiving antennas): (U, F, its symbols, receiving antennas)."""
    if symbols is None:
        return channel[:, :, :0]
    if not symbols.owners:
        return symbols.values @ channel
    of_ues = np.split(symbols.values, len(channel), axis=-2)
    return np.stack([own @ through for own, through in zip(of_ues, channel, strict=True)])


def _pilot_slots(step: PatternPilots) -> int:
    return sum(len(symbols.loads) for symbols in (step.uplink, step.downlink) if symbols)
