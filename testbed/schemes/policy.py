"""An agent as a scheme. The Gymnasium environment runs the same steps, and so pays the same rewards."""

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from testbed.phy.decibels import to_db
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.base import Options, Scheme, Training
from testbed.schemes.helpers.final_sounding import finish, sounding_bytes
from testbed.schemes.helpers.spending import open_slots
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods, Powers

LARGEST_ENTRY = 100
"""An observation is clipped to this."""
_SNR_UNIT_DB = 20
_LEVEL_UNIT_DB = 100
_FAINTEST = 1e-300


class Decision(NamedTuple):
    """The agent is to act on this observation."""

    observation: np.ndarray
    is_probe: bool


class PolicyScheme(Scheme):
    """A function from an observation to an action, which chooses `probes` patterns to sound and then the data's.

    An action is K phases over pi. An observation is the flat float32 vector of:

    - The last answer in the episode, at first zeros. Samples (U, F, N, M) are scaled to a mean power of 1, with each
      imaginary part after its real one, and followed by their power over the noise in units of 20 dB. Power reports
      (U,) are only that last figure. With samples, the BS's sounding of the data pattern is an answer too.
    - The last action, as it was quantised.
    - The probes left in this block, over `probes`.
    - Each array of each piece of `side_information`, scaled likewise, and followed by its power in units of 100 dB.

    >>> import testbed
    >>> flat = PolicyScheme(lambda observation: np.zeros(8), probes=2)
    >>> testbed.emulate({}, flat).data_pattern.real.tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    """

    name = "policy"
    joint = True

    policy: Callable[[np.ndarray], Any]
    """From an observation to an action."""
    probes: int = Field(0, ge=0, le=10**6)
    """The actions that are sounded in each block before the one that carries the data."""
    observed: tuple[str, ...] = Field((), alias="side_information")
    """What the observation holds besides."""

    def __init__(self, policy: Callable[[np.ndarray], Any] | None = None, /, **options: Any) -> None:
        super().__init__(**options, **({} if policy is None else {"policy": policy}))

    @classmethod
    def is_built_in(cls) -> bool:
        """The policy is the user's code, which is copied and watched as a plugin is."""
        return False

    def known_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("noise_power", *self.observed)))

    def designed_elements(self, rows: int, columns: int) -> int:
        return 0

    def memory_bytes(self, radio: Radio) -> int:
        return sounding_bytes(radio, self.probes + 1, radio.ue.size)

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        """A policy was made for its number of probes."""
        return iter(())

    def train(self, link: Link) -> Training:
        steps, answer = self.steps(link), None
        while True:
            try:
                step = steps.send(answer)
            except StopIteration as finished:
                return finished.value
            answer = self.policy(step.observation) if isinstance(step, Decision) else (yield step)

    def steps(self, link: Link) -> Generator[Any, Any, Estimate]:
        """As `train`, but that it also yields each `Decision`, and is sent the action."""
        memory, first_slot = link.memory, link.slot
        reads_powers = link.measurement.mode == "power"
        if not memory:
            answers = link.ue_count if reads_powers else 2 * link.link_count * link.bs.size * link.ue.size + 1
            memory.update(answer=np.zeros(answers), action=np.zeros(link.irs.size))
        known = [part for name in self.observed for array in _arrays(link.known(name)) for part in _level_apart(array)]
        for left in range(self.probes, -1, -1):
            parts = memory["answer"], memory["action"], [left / max(self.probes, 1)], *known
            observation = np.concatenate(parts, dtype=np.float32).clip(-LARGEST_ENTRY, LARGEST_ENTRY)
            pattern = _pattern((yield Decision(observation, left > 0)), link)
            memory["action"] = np.angle(pattern) / np.pi
            if left and reads_powers:
                (dbm,) = (yield Powers(pattern)).T
                memory["answer"] = (dbm - to_db(link.known("noise_power"))) / _SNR_UNIT_DB
            elif left:
                memory["answer"] = _encoded_samples((yield Periods(pattern)), link)
        estimate = yield from finish(link, pattern, open_slots(link) - (link.slot - first_slot))
        if estimate.direct is not None:
            memory["answer"] = _encoded_samples(estimate.direct, link)
        return estimate


def checked_action(action: Any, controls: int) -> Real:
    phases = np.asarray(action)
    if phases.size != controls or phases.dtype.kind not in "biuf" or not np.isfinite(phases).all():
        raise ValueError(f"an action must be {controls} finite phases over pi, not {action!r:.80}")
    return phases.astype(float).ravel()


def _pattern(action: Any, link: Link) -> Complex:
    return link.quantise(np.pi * checked_action(action, link.irs.size))


def _encoded_samples(samples: Complex, link: Link) -> Real:
    return np.concatenate(_level_apart(samples, link.uplink_noise, _SNR_UNIT_DB))


def _level_apart(array: np.ndarray, reference: float = 1, unit_db: float = _LEVEL_UNIT_DB) -> tuple[Real, Real]:
    """The entries at a mean power of 1, and that power over the reference."""
    power = max(np.vdot(array, array).real / array.size, _FAINTEST)
    return (array.ravel() / power**0.5).view(float), np.array([to_db(power / reference) / unit_db])


def _arrays(known: Any) -> Iterator[np.ndarray]:
    if isinstance(known, Sequence):
        for part in known:
            yield from _arrays(part)
    elif np.size(known):
        yield np.asarray(known, complex if np.iscomplexobj(known) else float)
