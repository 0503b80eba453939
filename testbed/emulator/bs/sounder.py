"""The BS's part in training: each pattern is commanded, its pilots are scheduled, and their samples collected."""

import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np

from testbed.emulator.air import Air
from testbed.emulator.bs.commander import Commander, Pattern
from testbed.emulator.bs.data import DataSender
from testbed.emulator.bs.planner import Sounding
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.messages import Schedule, SendFeedback, SendPilots
from testbed.emulator.system import System
from testbed.phy.linalg import energy
from testbed.phy.timing import Direction
from testbed.phy.types import Complex


@dataclass(eq=False, slots=True)
class _Booked:
    """A sounding's uplink or downlink pilots, whose beams are used up as they are sent, or with none its feedback."""

    sounding: Sounding
    direction: Direction
    slots: int
    beams: Complex | None = None
    received: tuple[Complex, ...] = ()


class Sounder:
    """Telling the UE when to send, and on which beams, is free signalling."""

    def __init__(
        self, kernel: Kernel, system: System, air: Air, frame: Frame, commander: Commander, data: DataSender
    ) -> None:
        self._kernel = kernel
        self._system = system
        self._air = air
        self._frame = frame
        self._commander = commander
        self._data = data

    def sound(self, soundings: list[Sounding]) -> Steps[None]:
        """Spend the slots, and fill the soundings' lists of samples."""
        dwells: list[deque[_Booked]] = []
        for sounding in soundings:
            if not dwells or sounding.pattern.key != dwells[-1][0].sounding.pattern.key:
                dwells.append(deque())
            self._add_bursts(dwells[-1], sounding)
        for bursts, following in itertools.zip_longest(dwells, dwells[1:]):
            pattern = bursts[0].sounding.pattern
            while bursts:
                if self._data.fills_waits:
                    yield from self._data.fill_wait(pattern, bursts[0].direction)
                yield from self._commander.establish(pattern)
                self._frame.inbox.put([(burst.direction, burst.slots) for burst in bursts])
                schedule: Schedule = yield self._frame.to_bs.get()
                pause = self._first_pause(pattern, schedule) if self._data.fills_waits else None
                if following and pause is None and self._commander.sends_ahead:
                    self._send_ahead(following[0], due=schedule[-1][-1].stop)
                for pieces in schedule:
                    for piece in pieces:
                        if pause is None or piece.start < pause:
                            yield from self._transmit(bursts[0], piece)
                    if not bursts[0].slots:
                        bursts.popleft()

    def _add_bursts(self, bursts: deque[_Booked], sounding: Sounding) -> None:
        if count := len(sounding.uplink_beams):
            bursts.append(_Booked(sounding, "uplink", count, sounding.uplink_beams))
        if count := len(sounding.downlink_beams):
            bursts.append(_Booked(sounding, "downlink", count, sounding.downlink_beams))
            if slots := self._system.airtime.feedback_slots(count):
                bursts.append(_Booked(sounding, "uplink", slots))

    def _first_pause(self, pattern: Pattern, schedule: Schedule) -> int | None:
        """The slot from which there is first room for data between two pieces."""
        pairs = itertools.pairwise(itertools.chain.from_iterable(schedule))
        return next((one.stop for one, other in pairs if self._data.leave_at(pattern, one.stop, other.start)), None)

    def _send_ahead(self, burst: _Booked, due: int) -> None:
        """Not if data is to fill the wait for that burst, as its pattern then comes first."""
        pattern = burst.sounding.pattern
        if not self._data.fills_waits or self._data.leave_for(pattern, burst.direction, due) is None:
            self._commander.send_ahead(pattern, due)

    def _transmit(self, burst: _Booked, piece: range) -> Steps[None]:
        air, sounding, mode, count = self._air, burst.sounding, self._system.timing.feedback.mode, len(piece)
        burst.slots -= count
        self._frame.wait_for(piece.start)
        if burst.beams is None:
            air.to_ue.put(SendFeedback(piece))
            burst.received += ((yield air.to_bs.get()),)
            if not burst.slots:
                heard = np.concatenate(burst.received)
                sounding.downlink_samples.append(_combined(heard, (yield air.to_bs.get())) if mode == "air" else heard)
            return
        beams = burst.beams
        if burst.slots:
            beams, burst.beams = beams[:count], beams[count:]
        if burst.direction == "uplink":
            air.to_ue.put(SendPilots(piece.start, beams))
            sounding.uplink_samples.append((yield air.to_bs.get()))
            return
        yield from air.send_symbols("bs", piece.start, beams * self._system.downlink_pilot_mw**0.5)
        if mode == "ideal" and not burst.slots:
            air.to_ue.put(SendFeedback(range(piece.stop, piece.stop)))
            sounding.downlink_samples.append((yield air.to_bs.get()))


def _combined(heard: Complex, scale: float) -> Complex:
    """The samples scale y_0^H y_k / |y_0|^2, from the reference slot y_0 and the slots y_k after it."""
    return heard[1:] @ heard[0].conj() * (scale / (energy(heard[0]) or 1))
