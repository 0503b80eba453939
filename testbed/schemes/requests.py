"""What a scheme may ask the BS to measure, and what it returns at the end.

N, M and L count BS antennas, UE antennas and IRS elements. Every observation is divided by the pilot's amplitude,
so it is in the units of the channel. The shapes are those of one link. For a `joint` scheme, the answers and the
estimate's matrices have the leading axes (U, F), of UEs and subbands, and so may the beams.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from testbed.phy.linalg import combine
from testbed.phy.types import Complex, Integer


@dataclass(frozen=True, eq=False)
class Periods:
    """One period of M uplink pilots for each pattern in (Q, L). The answer (Q, N, M) is each total channel plus noise.

    `fixed` declares that the patterns depend on no observation, so that the controller can store them. That goes
    without saying for whatever a scheme yields first, as long as its `link.memory` is empty.
    """

    patterns: Complex
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class Pilots:
    """For each pattern in (Q, L): a pilot on each uplink beam, then one on each downlink beam, fed back by the UE.

    Beams are columns of unit norm: `uplink` is (M, K) or (Q, M, K), and `downlink` is (N, J) or (Q, N, J). The answer
    is an `Observation`. `fixed` is as for `Periods`. A `joint` scheme may name the `ues` that take part, from 0. The
    axis U of the beams and of the answer then has those alone.
    """

    patterns: Complex
    uplink: Complex | None = None
    downlink: Complex | None = None
    fixed: bool = False
    ues: Sequence[int] | None = None


class Observation(NamedTuple):
    """The answer to `Pilots`: H f plus noise in `uplink` (Q, N, K), and H^H w plus noise in `downlink` (Q, M, J)."""

    uplink: Complex
    downlink: Complex


@dataclass(frozen=True, eq=False)
class Powers:
    """The received power in dBm under each pattern in (Q, L): (Q,), or (U, Q) for a `joint` scheme.

    The UE sends from its first antenna, or on the `uplink` beams as for `Pilots`. A report is the pilot power plus
    10 log10 of the mean |y|^2 over the pilots, the BS's antennas and the subbands, with y what `Pilots` would return.
    """

    patterns: Complex
    uplink: Complex | None = None
    fixed: bool = False


Request = Periods | Pilots | Powers


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A scheme's result: the total channel is taken to be direct + sum of x[l] cascade[l].

    `direct` is (N, M) and `cascade` (L, N, M). The BS designs the data pattern x unless `pattern` (L,) sets it.
    With a pattern the cascade may be left out, and `direct` is then the whole channel under that pattern.
    A pattern alone leaves the precoder to the BS, which sounds it as `static` does.
    `groups` (L,) numbers sets of elements from 0; the elements of a set must share one coefficient.
    `precoder` (N, S) is the scheme's own for the downlink, with at most unit power. `extras` are for metrics.
    """

    direct: Complex | None = None
    cascade: Complex | None = None
    pattern: Complex | None = None
    groups: Integer | None = None
    precoder: Complex | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)

    def total(self, pattern: Complex) -> Complex:
        """The channel that it expects under the data pattern."""
        assert self.direct is not None
        return self.direct if self.cascade is None else self.direct + combine(pattern, self.cascade)

    def __repr__(self) -> str:
        """The shapes of what it holds, and for anything that is no array, the type.

        >>> import numpy as np
        >>> Estimate(np.ones((8, 4)), np.ones((16, 8, 4)))
        <Estimate: direct (8, 4), cascade (16, 8, 4)>
        """
        held = ((name, value) for name, value in vars(self).items() if value is not None and name != "extras")
        shapes = (f"{name} {getattr(value, 'shape', type(value).__name__)}" for name, value in held)
        return f"<Estimate: {', '.join(shapes)}>"
