"""The single-path approximated channel."""

import numpy as np

from testbed.base.component import PlotStyle
from testbed.phy.arrays import PlanarArray
from testbed.phy.linalg import leading_factors, outer
from testbed.phy.patterns import single_elements
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Integer
from testbed.schemes.base import CoherentScheme, Training
from testbed.schemes.helpers.cascade import sound_cascade
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate


class Spac(CoherentScheme):
    """Single-path approximation: measure the first row and column, and rebuild the rest from one path.

    With one path on each link, R_l = g exp(j (row_l nu + column_l xi)) a b^H, of shape (N, M). The L_v + L_h - 1
    measured matrices give the responses a and b, the frequencies nu and xi, and the gain g. It takes M (L_v + L_h)
    pilots. On a band, the subbands share the directions and each has its own gain.
    Source: Kim et al., arXiv 2104.14161.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300, "channel": {"ib": {"nlos_paths": 0}, "ui": {"nlos_paths": 0}}}
    >>> (row,) = testbed.run(noiseless | {"schemes": ["spac"]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (24, True)
    """

    name = "spac"
    display_name = "SPAC"
    plot_style = PlotStyle("#009e73", "s")
    joint = True

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.rows + radio.irs.columns

    def train(self, link: Link) -> Training:
        irs = link.irs
        # Step 1: the first row, then the rest of the first column.
        sounded = np.concatenate([np.arange(irs.columns), np.arange(irs.columns, irs.size, irs.columns)])
        direct, measured = yield from sound_cascade(link, single_elements(sounded, irs.size))
        return Estimate(direct, np.array([_rebuilt(link, sounded, of_ue) for of_ue in measured]))


def _rebuilt(link: Link, sounded: Integer, measured: Complex) -> Complex:
    """One UE's cascade (F, L, N, M), from the matrices (F, S, N, M) of the elements `sounded` (S,)."""
    irs = link.irs
    # Step 2: the directions at the BS and the UE, from the unit singular vectors.
    left, right = leading_factors(measured.reshape(-1, *measured.shape[2:]))
    at_bs, at_ue = _direction(link.bs, left), _direction(link.ue, right.conj())
    # Step 3: the two spatial frequencies across the surface.
    along_path = at_bs.conj() @ measured @ at_ue
    row, column = along_path[:, : irs.columns], along_path[:, sounded % irs.columns == 0]
    across = irs.response(_frequency(column), _frequency(row))
    # Step 4: the gain. Step 5: the matrices that were not measured.
    gains = np.mean(along_path / across[sounded], axis=1, keepdims=True)
    cascade = np.multiply.outer(gains * across, outer(at_bs, at_ue.conj()))
    cascade[:, sounded] = measured
    return cascade


def _frequency(samples: Complex) -> float:
    """The phase step along the last axis, 0 when it has length 1.

    It is the angle of the summed products of neighbours. The paper's mean of phase differences wraps at pi.
    """
    return float(np.angle(np.vdot(samples[..., :-1], samples[..., 1:])))


def _direction(array: PlanarArray, vectors: Complex) -> Complex:
    """The unit response that the vectors (count, size) share, each counting the same."""
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    grids = (vectors / np.where(norms > 0, norms, 1)).reshape(-1, *array)
    return array.response(_frequency(grids.swapaxes(1, 2)), _frequency(grids)) / np.sqrt(array.size)
