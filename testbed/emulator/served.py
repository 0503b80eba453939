"""An episode with no BS, whose surface and receiver are worked by hand, a command or a reading at a time."""

import itertools

import numpy as np

from testbed.base.randomness import Seeds
from testbed.emulator.episode import Episode
from testbed.emulator.kernel import Order, Steps, T
from testbed.emulator.messages import SetSurface
from testbed.phy.surface.commands import Command
from testbed.phy.types import Complex, Real
from testbed.schemes.requests import Observation, Periods, Powers, Request
from testbed.session.planner import Planner


class ServedEpisode:
    """It keeps its first block's channel for ever. Each job begins in a given `slot`, or when the last has ended.

    The episode's scheme must have a static surface, so that its radio sends no commands.
    """

    def __init__(self, episode: Episode, seed: int) -> None:
        self._episode = episode
        self._planner = Planner(episode.system, "static", False, None, None)
        self._noise_seeds = (Seeds(seed, reading) for reading in itertools.count())
        self._any_pattern = np.ones(episode.system.irs.size, dtype=complex)
        episode.start_world()

    @property
    def slot(self) -> int:
        return self._episode.kernel.now

    def command(self, states: Command, slot: int) -> bool:
        """Send one command, and say whether it arrived."""
        return self._complete(self._command(states), slot)

    def powers_dbm(self, slot: int) -> Real:
        """Each UE's report, as `Powers` gives it."""
        return self._planner.powers(self._complete(self._sound(Powers(self._any_pattern)), slot))[:, 0]

    def channel(self, slot: int) -> Complex:
        """The noisy channel (U, F, N, M), as `Periods` gives it."""
        heard = self._complete(self._sound(Periods(self._any_pattern)), slot)
        assert not isinstance(heard, Observation)
        return heard[:, :, 0]

    def _complete(self, job: Steps[T], slot: int) -> T:
        kernel = self._episode.kernel
        if slot > kernel.now:
            kernel.run(slot)
        result = kernel.complete(job)
        self._episode.trace.clear()
        return result

    def _command(self, states: Command) -> Steps[bool]:
        kernel, link, airtime = self._episode.kernel, self._episode.control, self._episode.system.airtime
        sent = range(kernel.now, kernel.now + airtime.command_slots())
        link.send(SetSurface(states, "served", airtime.command_bits(), sent.start), 1, [sent])
        if not (yield link.acknowledgement(deadline=sent.stop + 1)):
            return False
        yield kernel.at(kernel.now + airtime.timing.settle_slots, Order.CLOSE)
        return True

    def _sound(self, request: Request) -> Steps[Complex | Observation]:
        air, radio = self._episode.air, self._episode.radio
        air.begin_block(air.channels.realisations, next(self._noise_seeds))
        radio.begin_training(keeps_pattern=False)
        measurement = self._planner.measurement(request)
        (samples,) = yield from radio.sound(self._planner.soundings([measurement]))
        return self._planner.heard(measurement, samples)
