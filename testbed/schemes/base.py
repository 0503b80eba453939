"""The contract between the BS and a training scheme."""

from abc import abstractmethod
from collections.abc import Generator, Iterable, Sequence
from typing import Any, ClassVar, Literal

from testbed.base.component import Component
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Request

Training = Generator[Request | Sequence[Request], Any, Estimate]
Options = dict[str, Any]
"""Some of a scheme's options, with new values."""

_CASCADE_COPIES = 6
"""The truth, the samples, their noise, their separation, the estimate and its error."""
PATTERN_COPIES = 7
"""The matrix, what it is built from, its inverse, their working and checked copies, and the keys that name its rows."""


class Scheme(Component):
    """A training scheme. Its fields are its options in a scenario."""

    selector_key = "name"
    side_information: ClassVar[tuple[str, ...]] = ()
    """The names, from `testbed.schemes.link.SIDE_INFORMATION`, of what the scheme is given for free."""
    surface_mode: ClassVar[Literal["controlled", "static", "absent"]] = "controlled"
    """A static surface stays at phase 0, and an absent one reflects nothing. Neither has a controller to pay for."""

    @abstractmethod
    def train(self, link: Link) -> Training:
        """Yield requests, receive their answers, and return an `Estimate`.

        A list of requests is answered by a list. Ask for as much at once as is known: the BS sends a pattern ahead
        of its pilots only when it has already been asked for it.
        """

    def known_names(self) -> tuple[str, ...]:
        """Names of the true values that this scheme may read with `link.known`, with these options."""
        return self.side_information

    def refusal(self, radio: Radio) -> str | None:
        """Why it cannot run on this radio, and the fix; None when it can."""
        return None

    def options_to_start(self, radio: Radio, slots: float) -> Iterable[Options]:
        """First guesses for `tune`, where about so many slots of training are worth their time."""
        return ()

    def options_to_try(self, radio: Radio) -> Iterable[Options]:
        """The changes that `tune` may make to these options, the most promising first.

        A class that defines this speaks for all the options that it has. Any other is tried within its bounds.
        """
        return ()

    def is_yardstick(self) -> bool:
        """Whether its BS is the genie, which also sees the surface and the later channel. Only `perfect`'s is."""
        return False

    def designed_elements(self, rows: int, columns: int) -> int:
        """How many coefficients the phase designer has to choose on a surface of this size."""
        return rows * columns

    def pattern_count(self, radio: Radio) -> int:
        """The most training patterns that it asks for, from which its memory is estimated."""
        return 1

    def memory_bytes(self, radio: Radio) -> int:
        """The most that one training takes, on one link unless it is `joint`. By default, copies of its arrays."""
        patterns, elements = self.pattern_count(radio), radio.irs.size
        matrices = max(elements if self.designed_elements(*radio.irs) else 1, patterns)
        # With no off state, a pattern is sounded twice.
        matrices += 0 if radio.can_switch_off else patterns // 2
        matrices *= radio.link_count if self.is_joint() else 1
        entries = _CASCADE_COPIES * matrices * radio.bs.size * radio.ue.size + PATTERN_COPIES * patterns * elements
        return COMPLEX_BYTES * entries


class CoherentScheme(Scheme):
    """A scheme that needs the phase of what it hears."""

    def refusal(self, radio: Radio) -> str | None:
        if radio.measurement.mode == "power":
            return "it needs samples, and measurement.mode is power: use a scheme that reads powers, such as greedy"
        return None
