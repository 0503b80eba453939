"""The Cramér-Rao bound on the error of the cascade."""

import numpy as np

from testbed.emulator.records.training_log import AnsweredRequest
from testbed.metrics.base import Metric
from testbed.metrics.block import EmulatedBlock
from testbed.phy.decibels import to_db
from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex

_MOST_UNKNOWNS = 4096
"""The side of a Fisher matrix that has no structure to use."""
_SINGULAR = 1e-10


class NmseBound(Metric):
    """The Cramér-Rao bound of an unbiased, unstructured estimate of the cascade, from the pilots that were sent.

    The unknowns are all entries of the direct link and the cascade. Under the pattern x, led by a 1, an uplink pilot
    on the beam f and a downlink pilot on the beam w add this to the Fisher matrix, each over its noise variance:

        conj(x) x^T (x) I_N (x) conj(f) f^T,    conj(x) x^T (x) w w^H (x) I_M

    The bound is the trace of the cascade's part of its inverse. It is empty where the pilots are too few for that.

    >>> import testbed
    >>> [testbed.emulate({"metrics": ["nmse_bound"]}, name).row["nmse_bound"] is None for name in ("ls", "serom")]
    [False, True]
    """

    name = "nmse_bound"
    display_name = "Cramér-Rao bound"
    unit = "dB"
    higher_is_better = False
    pooled = True

    def measure(self, block: EmulatedBlock) -> float | None:
        if block.cascade_energy is None:
            return None
        ues, subbands = block.radio.link_axes
        error, known = 0.0, dict[tuple[bytes, ...], float | None]()
        for ue, subband in np.ndindex(ues, subbands):
            pilots = [_pilots(one, ue, subband) for one in block.observations if ue in one.ues]
            if not pilots:
                return None
            patterns, uplink, downlink = map(np.concatenate, zip(*pilots, strict=True))
            key = patterns.tobytes(), uplink.tobytes(), downlink.tobytes()
            if key not in known:
                known[key] = _least_error(patterns, uplink, downlink)
            least = known[key]
            if least is None:
                return None
            error += least
        return to_db(error / block.cascade_energy)


def _pilots(request: AnsweredRequest, ue: int, subband: int) -> tuple[Complex, Complex, Complex]:
    """On one link: the led patterns, and under each the sums of conj(f) f^T and of w w^H over their noise."""
    link = (list(request.ues).index(ue), subband) if request.uplink.ndim > 3 else ()
    uplink = request.uplink_beams[link][..., : request.uplink.shape[-1]].conj()
    downlink = request.downlink_beams[link]
    return (
        np.insert(request.patterns, 0, 1, axis=1),
        uplink @ hermitian(uplink) / request.uplink_noise[:, None, None],
        downlink @ hermitian(downlink) / request.downlink_noise[:, None, None],
    )


def _least_error(patterns: Complex, uplink: Complex, downlink: Complex) -> float | None:
    """The Fisher matrix repeats along the antennas of an end at which all are treated alike."""
    ue, bs = uplink.shape[1], downlink.shape[1]
    ranks = np.linalg.matrix_rank(uplink, hermitian=True) * bs + np.linalg.matrix_rank(downlink, hermitian=True) * ue
    if ranks.sum() < patterns.shape[1] * bs * ue:
        return None
    weights = uplink
    if downlink.any():
        weights = np.array(
            [np.kron(np.eye(bs), up) + np.kron(down, np.eye(ue)) for up, down in zip(uplink, downlink, strict=True)]
        )
    if np.allclose(weights, weights[:, :1, :1] * np.eye(weights.shape[1]), rtol=0, atol=1e-9 * abs(weights).max()):
        weights = weights[:, :1, :1]
    size = weights.shape[1]
    unknowns = patterns.shape[1] * size
    if size > 1 and unknowns > _MOST_UNKNOWNS:
        raise ValueError(f"these beams tie {unknowns:,} unknowns together, and the limit is {_MOST_UNKNOWNS:,}")
    fisher = np.tensordot(patterns.conj(), weights[:, :, None] * patterns[:, None, :, None], (0, 0))
    strengths, directions = np.linalg.eigh(fisher.reshape(unknowns, unknowns))
    if strengths[0] <= _SINGULAR * strengths[-1]:
        return None
    return float((abs(directions[size:]) ** 2 / strengths).sum()) * bs * ue / size
