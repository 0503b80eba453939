"""A receiver takes other UEs' streams for noise. A channel here runs the way the data does, and has unit noise.

With G the precoded channel of a UE's own streams and C the covariance of the others', its rate is

    log2 det(I + (I + C)^-1 G G^H)

which is that of the whitened channel (I + C)^(-1/2) G alone.
"""

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.modulation import Modulation
from testbed.phy.rates import SAFE_GRAM, modulated_rate, spectral_efficiency
from testbed.phy.reception import Mismatch, mismatch
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Integer, Real


class Streams:
    """The S streams of the precoders (U, F, transmit, d) that have power on some subband, one UE's after another's.

    Through the channel they make a matrix (..., R, F, antennas, S), for the R receivers: each UE, or the BS alone.
    """

    def __init__(self, precoder: Complex, direction: Direction) -> None:
        self.precoder = precoder
        self.direction = direction
        self.ue_count = len(precoder)
        self.sent = np.asarray(precoder.any(axis=(1, 2)))
        """Which of each UE's columns are streams: (U, d)."""
        self.owners: Integer = self.sent.nonzero()[0]
        """The UE of each stream."""
        self.count = len(self.owners)

    def side_by_side(self, of_ues: Complex) -> Complex:
        """Each UE's columns (..., U, F, rows, d), as one matrix (..., 1, F, rows, S)."""
        if self.ue_count == 1 and self.count == of_ues.shape[-1]:
            return of_ues
        return np.moveaxis(of_ues, -4, -2)[..., None, :, :, :, :][..., self.sent]

    def through(self, channels: Complex) -> Complex:
        """What each receiver hears of all streams, through the UEs' channels (U, F, receive, transmit)."""
        if self.direction == "uplink":
            return self.side_by_side(channels @ self.precoder)
        return channels @ self.side_by_side(self.precoder)

    def whitened(self, heard: Complex) -> Complex:
        """Each UE's own streams, once its receiver has whitened the others and the noise: (..., U, F, rows, d)."""
        if self.ue_count == 1:
            return heard
        heard = hermitian(_span(heard)) @ heard if _is_tall(heard) else heard
        return np.linalg.solve(_covariance_root(self._others(heard)), self._own(heard))

    def rates(self, heard: Complex, snr: float, modulation: Modulation | None) -> Real:
        """Each UE's rate (..., U, F), at receivers that know the channel. `snr` scales `heard` to unit noise."""
        if not self.count:
            return np.zeros(heard.shape[:-4] + self.precoder.shape[:2])
        if self.ue_count > 1:
            heard, snr = self.whitened(heard * snr**0.5), 1
        # What the modulation allows is never more than the log-determinant.
        return modulated_rate(heard, snr, modulation) if modulation else spectral_efficiency(heard, snr)

    def mismatch(self, true: Complex, estimate: Complex) -> Mismatch:
        """Of decoders that take `estimate` for the channel, and so whiten by the interference that it shows."""
        if self.ue_count == 1:
            return mismatch(true, estimate)
        if _is_tall(estimate):
            towards_streams = hermitian(_span(estimate))
            true, estimate = towards_streams @ true, towards_streams @ estimate
        whitening = np.linalg.inv(_covariance_root(self._others(estimate)))
        disturbance = np.concatenate([whitening, whitening @ self._others(true)], axis=-1)
        return mismatch(whitening @ self._own(true), whitening @ self._own(estimate), disturbance)

    def _own(self, heard: Complex) -> Complex:
        """(..., U, F, rows, d), with zeros where a UE has no stream."""
        columns = np.maximum(self.sent.cumsum().reshape(self.sent.shape) - 1, 0)
        places = columns.reshape(*[1] * (heard.ndim - 4), self.ue_count, 1, 1, -1)
        return np.take_along_axis(heard, places, axis=-1) * self.sent[:, None, None]

    def _others(self, heard: Complex) -> Complex:
        """(..., U, F, rows, S), with zeros in place of a UE's own streams."""
        return heard * np.not_equal.outer(np.arange(self.ue_count), self.owners)[:, None, None]


def _is_tall(heard: Complex) -> bool:
    """Whether a receiver has more antennas than there are streams. What lies outside their span is then just noise."""
    return heard.shape[-2] > heard.shape[-1]


def _span(heard: Complex) -> Complex:
    return np.linalg.qr(heard)[0]


def _covariance_root(others: Complex) -> Complex:
    """A matrix A with A A^H = I + others others^H."""
    identity = np.eye(others.shape[-2])
    gram = others @ hermitian(others)
    if not gram.size or gram.real.max() < SAFE_GRAM:
        return np.linalg.cholesky(gram + identity)
    # The Gram matrix's rounding errors would swamp the noise.
    stacked = np.concatenate([hermitian(others), np.broadcast_to(identity, gram.shape)], axis=-2)
    return hermitian(np.asarray(np.linalg.qr(stacked, mode="r")))
