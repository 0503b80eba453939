"""The one way between a training session and the truth."""

from collections.abc import Mapping
from typing import Any

from testbed.phy.types import Complex, Real
from testbed.schemes.requests import Estimate, Observation
from testbed.session.planner import Measurement
from testbed.session.soundings import Beamforming


class Observer:
    """Gives the side information that a scheme has declared, and is shown what the trainings see and conclude.

    This one gives the `known` values, and keeps nothing. The emulator's is the referee. `slots` are a training's.
    """

    def __init__(self, known: Mapping[str, Any]) -> None:
        self._known = known

    def side_information(self, name: str) -> Any:
        """The value as it is now."""
        if name not in self._known:
            raise ValueError(f"the side information {name} is not known here")
        return self._known[name]

    def side_information_of(self, name: str, ue: int) -> Any:
        """One of several UEs' own value."""
        return self.side_information(name)

    def note_answer(self, measurement: Measurement, heard: Complex | Observation, powers: Real | None) -> None:
        """A request has been answered: with what was `heard`, or with the `powers` of that."""

    def note_estimate(self, estimate: Estimate, slots: range) -> None:
        """A training has returned its estimate."""

    def note_beamforming(self, estimate: Estimate, beamforming: Beamforming, slots: range) -> None:
        """That estimate has led to a data pattern and precoders."""
