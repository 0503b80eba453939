"""A BS that needs no pilots, and spends a slot on computing or on a command only where that pays."""

import itertools

import numpy as np

from testbed.emulator.bs.station import BaseStation
from testbed.emulator.genie.design import best_pattern
from testbed.emulator.genie.foresight import Foresight
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.radio.front_end import EmulatedRadio
from testbed.emulator.records.trace import Record
from testbed.emulator.surface import Surface
from testbed.emulator.system import System
from testbed.phy.surface.response import Response
from testbed.phy.types import Complex
from testbed.schemes.requests import Estimate
from testbed.session.session import TrainingSession
from testbed.session.soundings import Beamforming, Pattern


class Genie(BaseStation):
    """Designs for the surface as it is built, and precodes on the channel that it gives when the data starts.

    It may begin an episode on the flat mirror, for which `static` pays nothing either.
    """

    def __init__(
        self,
        session: TrainingSession,
        radio: EmulatedRadio,
        kernel: Kernel,
        system: System,
        trace: list[Record],
        surface: Surface,
        foresight: Foresight,
    ) -> None:
        super().__init__(session, radio)
        self._system = system
        self._kernel = kernel
        self._trace = trace
        self._frame = radio.frame
        self._commander = radio.commander
        self._data = radio.data
        self._surface = surface
        self._foresight = foresight
        flat = np.ones(self._system.irs.size, dtype=complex)
        self._held = Pattern.of(flat, self._system.code, "zero")
        self._held_since: int | None = None
        """The slot from which the last command has been in force."""
        control = self._system.timing.control
        self._sends_meanwhile = control.data_continues and control.band == "out"

    def train(self) -> Steps[Beamforming]:
        """Design a pattern, command it if that pays, and precode."""
        computing = self._system.timing.compute_slots
        ready = self._kernel.now + computing
        airtime = self._system.airtime
        start = self._first_data_slot(airtime.settled_at(ready + round(airtime.resending_slots()), stored=False))
        with self._session.account.timing("design_ms"):
            pattern = self._design(min(start, self._system.episode_slots))
            pays = self._command_pays(pattern, ready, start)
        if not pays:
            self._hold()
            return (yield from self._renew_precoders(computing))
        sends_meanwhile = self._sends_meanwhile and airtime.command_slots()
        if sends_meanwhile:
            self._hold()
        yield from self._front_end.compute(computing)
        if sends_meanwhile:
            precoders = self._foresight.precoders(self._surface.response, self._first_data_slot(ready))
            self._data.take_up(Beamforming(self._held, precoders))
        yield from self._commander.establish(pattern)
        self._held, self._held_since = pattern, self._kernel.now
        return (yield from self._precode())

    def resound(self, last: Beamforming) -> Steps[Beamforming]:
        return self._renew_precoders(self._session.strategy.refresh_slots)

    def _design(self, slot: int) -> Pattern:
        """The pattern for the channel in this slot."""
        beamformer, links = self._session.beamformer, self._foresight.links(slot)
        seeds = beamformer.seeds(self._kernel.now)
        coefficients = best_pattern(self._system, self._surface, links, beamformer, seeds, slot)
        return Pattern.of(coefficients, self._system.code, "data")

    def _command_pays(self, pattern: Pattern, ready: int, start: int) -> bool:
        """Whether a command that leaves in the slot `ready`, for data from `start` on, beats the held pattern."""
        foresight, saved = self._foresight, self._saved_by_not_computing(ready)
        # A free command for the very channel that the data will meet is the designer's to get right.
        is_free = start == self._first_data_slot(ready) and saved is None
        if is_free and self._surface.is_ideal and not foresight.moves:
            return True
        if pattern.key == self._held.key or start >= self._system.episode_slots:
            return False

        held, new = self._held_response(), self._likely_response(pattern.coefficients)
        stop = self._frame.block_end(start)
        gain = foresight.bits(new, range(start, stop)) - sum(foresight.bits_by_stretch(held, range(ready, stop)))
        gain -= saved or 0
        if self._sends_meanwhile:
            airtime = self._system.airtime
            gain += foresight.bits(
                held, range(ready, ready + round(airtime.command_slots() + airtime.resending_slots()))
            )
        later = range(stop, self._horizon(start))
        pairs = zip(foresight.bits_by_stretch(new, later), foresight.bits_by_stretch(held, later), strict=True)
        gains = itertools.accumulate((of_new - of_held for of_new, of_held in pairs), initial=gain)
        return any(so_far > 0 for so_far in gains)

    def _horizon(self, start: int) -> int:
        """The end of the blocks over which a new pattern has to pay.

        On a changing channel a later command would take its place. If the loss grows with the square of a pattern's
        age, the best time between commands is reached when one pays within about half the age of the last.
        """
        end = self._system.episode_slots
        if self._held_since is None or self._foresight.stands_still():
            return end
        life = self._frame.block_end(start + (start - self._held_since) // 2)
        return min(max(life, self._session.schedule.next_training(start)), end)

    def _saved_by_not_computing(self, ready: int) -> float | None:
        """The bits by which the last precoders beat new ones that are ready in this slot; None if they do not."""
        last, now, foresight = self._data.last, self._kernel.now, self._foresight
        if last is None or ready == now or self._system.timing.control.data_continues:
            return None
        stop = min(self._frame.block_end(self._first_data_slot(ready)), self._system.episode_slots)
        response = self._surface.response
        saved = foresight.bits(response, range(now, stop), last.precoders) - foresight.bits(
            response, range(ready, stop)
        )
        return saved if saved >= 0 else None

    def _held_response(self) -> Response:
        if self._surface.pattern_name == "off":
            return self._likely_response(self._held.coefficients)
        return self._surface.response

    def _likely_response(self, coefficients: Complex) -> Response:
        """With one draw of phase errors in the place of those that the surface will make."""
        rng = self._session.beamformer.seeds(self._kernel.now).generator("likely phase errors")
        return self._surface.response_to(coefficients, self._surface.draw_errors(rng))

    def _hold(self) -> None:
        """Go on with the held pattern. At the start of an episode, the surface is found as the flat mirror."""
        if self._surface.pattern_name == "off":
            self._surface.set(self._held.command, self._held.name)
            self._trace.append(Record(self._kernel.now, "irs", "hold", 0, {"pattern": self._held.name}))
        self._commander.take_as_commanded(self._held)

    def _renew_precoders(self, computing: int) -> Steps[Beamforming]:
        if self._data.last and self._saved_by_not_computing(self._kernel.now + computing) is not None:
            return self._data.last
        yield from self._front_end.compute(computing)
        return (yield from self._precode())

    def _precode(self) -> Steps[Beamforming]:
        """Wait for the first slot of the data, and precode on the channel in it."""
        start = self._first_data_slot(self._kernel.now)
        if start > self._kernel.now:
            self._frame.wait_for(start)
            yield self._kernel.at(start)
        training = self._session.train(start)
        training.advance()
        with self._session.account.timing("design_ms"):
            precoders = self._foresight.precoders(self._surface.response, start, self._known_total(training.estimate))
        return training.conclude_with(Beamforming(self._held, precoders))

    def _known_total(self, truth: Estimate) -> Complex | None:
        """The total channel, where the true cascade gives it."""
        response = self._surface.response
        return truth.total(response) if self._surface.is_ideal and isinstance(response, np.ndarray) else None

    def _first_data_slot(self, earliest: int) -> int:
        return min(self._frame.next_slot(direction, earliest) for direction in self._system.timing.data_directions)
