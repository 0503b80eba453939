"""Following an oscillator's phase from references: pilots that would all be heard alike if it stood still."""

import math
from typing import NamedTuple

import numpy as np

from testbed.phy.linalg import energy
from testbed.phy.types import Complex, Integer, Real

_MOST_VARIANCE = (math.pi / 2) ** 2
"""A phase whose forecast has a larger variance is not unwrapped: it would be a turn off more than once in 20 times."""
_MOST_SURPRISE = 5
"""A step that is so many standard deviations from its forecast is not the oscillator's."""
_AVERAGED = 8
"""Each reference is compared with the mean of about so many before it."""
_SMOOTHED_BEFORE = 8
"""A smoothing goes back by so many references from the first slot that it is asked for."""


class _PhaseSample(NamedTuple):
    """A reference's unwrapped phase and its variance. `joined` says that it carries on from the one before."""

    slot: int
    phase: float
    variance: float
    joined: bool


class PhaseTracker:
    """Estimates theta(t) = omega t + w(t), for a steady drift omega and a random walk w, up to a constant.

    The drift is the weighted mean of the steps between references, from the prior N(0, `drift_deviation`^2). What is
    left is smoothed over the references (Rauch, Tung and Striebel, 1965), and interpolated between them. Angles are in
    radians and times in slots. `walk_variance` is w's growth in a slot, and `noise` the variance of a sample.
    """

    def __init__(self, drift_deviation: float, walk_variance: float, noise: float) -> None:
        self._drift = 0.0
        self._drift_variance = self._prior_variance = drift_deviation**2
        self._walk_variance = walk_variance
        self._noise = noise
        self._mean: Complex | None = None
        self._averaged = 0
        self._readings: list[_PhaseSample] = []

    def restart(self) -> None:
        """The channel may have moved. The next reference still ties its phase to the old mean, but then replaces it."""
        self._averaged = 0
        self._readings = []

    def hear(self, slot: int, samples: Complex, phase_kept: bool) -> None:
        """Take in a reference. Without `phase_kept`, the phase has been drawn anew since the last."""
        mean = samples if self._mean is None else self._mean
        phase, variance = float(np.angle(np.vdot(mean, samples))), self._phase_variance(samples)
        self._averaged = min(self._averaged + 1, _AVERAGED)
        self._mean = mean + (samples * np.exp(-1j * phase) - mean) / self._averaged
        reading = _PhaseSample(slot, phase, variance, joined=False)
        if self._readings and phase_kept:
            reading = self._joined(self._readings[-1], reading)
        self._readings.append(reading)

    def phases(self, slots: Integer) -> Real:
        """theta in these slots, which are in order. With no reference at all it is 0."""
        if not self._readings:
            return np.zeros(len(slots))
        first = len(self._readings)
        while first and self._readings[first - 1].slot > slots[0]:
            first -= 1
        readings = self._readings[max(first - _SMOOTHED_BEFORE, 0) :]
        times, walk = np.array([reading.slot for reading in readings]), self._smoothed_walk(readings)
        # Towards a reference that does not carry on, and after the last, the walk is expected to stand still.
        slopes = np.append(np.diff(walk) / np.diff(times) * [reading.joined for reading in readings[1:]], 0)
        before = np.maximum(np.searchsorted(times, slots, "right") - 1, 0)
        return self._drift * slots + walk[before] + slopes[before] * np.maximum(slots - times[before], 0)

    def _phase_variance(self, samples: Complex) -> float:
        """From the reference's own noise, and from that of the mean against which it is read."""
        signal = max(energy(samples) / self._noise - samples.size, math.sqrt(samples.size))
        return (1 + samples.size / (signal * max(self._averaged, 1))) / (2 * signal)

    def _joined(self, last: _PhaseSample, reading: _PhaseSample) -> _PhaseSample:
        """Unwrap a reading against its forecast, and learn from the step."""
        gap = reading.slot - last.slot
        unforeseen = self._growth(gap)
        if unforeseen > _MOST_VARIANCE:
            return reading
        forecast = last.phase + self._drift * gap
        surprise = math.remainder(reading.phase - forecast, math.tau)
        others = self._walk_variance * gap + last.variance + reading.variance
        variance = self._drift_variance * gap**2 + others
        if surprise**2 > _MOST_SURPRISE**2 * variance:
            # Either the channel has changed, which is no drift, or the drift is wrong and must be learnt anew.
            self._drift_variance = self._prior_variance
            return reading
        self._drift += self._drift_variance * gap * surprise / variance
        self._drift_variance *= others / variance
        return reading._replace(phase=forecast + surprise, joined=True)

    def _growth(self, gap: int) -> float:
        """The variance that a forecast gains in so many slots."""
        return self._walk_variance * gap + self._drift_variance * gap**2

    def _smoothed_walk(self, readings: list[_PhaseSample]) -> Real:
        """The phases less the drift: filtered forwards, and then backwards."""
        walk = [reading.phase - self._drift * reading.slot for reading in readings]
        variance, pulls = readings[0].variance, []
        for k in range(1, len(readings)):
            reading = readings[k]
            if not reading.joined:
                variance = reading.variance
                pulls.append(0.0)
                continue
            forecast_variance = variance + self._growth(reading.slot - readings[k - 1].slot)
            pulls.append(variance / forecast_variance)
            trust = forecast_variance / (forecast_variance + reading.variance)
            walk[k] = walk[k - 1] + trust * (walk[k] - walk[k - 1])
            variance = trust * reading.variance
        for k in reversed(range(len(pulls))):
            walk[k] += pulls[k] * (walk[k + 1] - walk[k])
        return np.array(walk)
