"""Calibration errors: a fixed complex factor on each antenna and element, laid over the channel of any model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from testbed.base.randomness import Seeds, of_ue
from testbed.channel.motion import Motion, MovingMatrix
from testbed.channel.realisation import Realisation
from testbed.phy.nodes import Calibration
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real

NO_ERRORS = (Calibration(),) * 3


def with_errors(
    nominal: Sequence[Realisation], calibration: Sequence[Calibration], seeds: Seeds
) -> tuple[Realisation, ...]:
    """Each UE's channel diag(b) (h_ub + h_ib diag(s x) h_ui) diag(u), for errors b, u and s of the BS, UE and surface.

    An element's error counts once for each reflection, and is kept in h_ib. All subbands have the same errors, and
    all UEs the same b and s.
    """
    if not any(one.phase_deg or one.gain_db for one in calibration):
        return tuple(nominal)
    first = nominal[0]
    bs_size, ue_size = first.h_ub.shape[-2:]
    bs = _draw_errors(seeds.generator("calibration of the BS"), calibration[0], bs_size)[:, None]
    irs = _draw_errors(seeds.generator("calibration of the surface"), calibration[2], first.h_ib.shape[-1])
    shared_ib = bs * first.h_ib * irs

    def of_one(ue_index: int, channel: Realisation) -> Realisation:
        ue = _draw_errors(seeds.generator(of_ue("calibration of the UE", ue_index)), calibration[1], ue_size)
        return replace(
            channel,
            h_ub=bs * channel.h_ub * ue,
            h_ib=shared_ib if channel.h_ib is first.h_ib else bs * channel.h_ib * irs,
            h_ui=channel.h_ui * ue,
            motion=channel.motion and _ScaledMotion(channel.motion, bs, ue),
            without_errors=channel,
        )

    return tuple(of_one(ue_index, channel) for ue_index, channel in enumerate(nominal))


def _draw_errors(rng: np.random.Generator, calibration: Calibration, size: int) -> Complex:
    gain, phase = rng.standard_normal((2, size))
    return 10 ** (calibration.gain_db * gain / 20) * np.exp(1j * np.radians(calibration.phase_deg) * phase)


@dataclass(frozen=True, eq=False)
class _ScaledMotion(Motion):
    """A motion seen through the factors `bs` (N, 1) and `ue` (M,). It keeps the model's own quick way to the total."""

    nominal: Motion
    bs: Complex
    ue: Complex

    def __call__(self, seconds: float) -> tuple[Complex, Complex]:
        h_ub, h_ui = self.nominal(seconds)
        return self.bs * h_ub * self.ue, h_ui * self.ue

    def total(self, reflecting: Complex, direct_amplitude: float) -> MovingMatrix:
        # `reflecting` holds the BS's factors already.
        return _ScaledMatrix(self.nominal.total(reflecting / self.bs, direct_amplitude), self.bs, self.ue)


@dataclass(frozen=True, eq=False)
class _ScaledMatrix(MovingMatrix):
    """A moving matrix with a factor on each row, as a column, and one on each column."""

    matrix: MovingMatrix
    rows: Complex
    columns: Complex

    def at(self, seconds: float | Real) -> Complex:
        return self.matrix.at(seconds) * (self.rows * self.columns)

    def precoded(self, precoder: Complex, direction: Direction) -> MovingMatrix:
        receiving, sending = self.rows, self.columns[:, None]
        if direction == "downlink":
            receiving, sending = sending.conj(), receiving.conj()
        streams = np.ones(precoder.shape[-1], dtype=complex)
        return _ScaledMatrix(self.matrix.precoded(sending * precoder, direction), receiving, streams)

    @property
    def batch(self) -> int:
        return self.matrix.batch
