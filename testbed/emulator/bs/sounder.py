"""The BS's part in training: each pattern is commanded, its pilots are scheduled, and their samples collected."""

import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np

from testbed.emulator.air.medium import Air
from testbed.emulator.bs.commander import Commander, Pattern
from testbed.emulator.bs.data import DataSender
from testbed.emulator.bs.planner import Sounding
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.messages import Schedule, SendFeedback, SendPilots, Symbols
from testbed.emulator.system import System
from testbed.phy.timing import Direction
from testbed.phy.types import Complex


@dataclass(eq=False, slots=True)
class _Booked:
    """A sounding's uplink or downlink pilots, which are used up as they are sent, or with none its feedback."""

    sounding: Sounding
    direction: Direction
    slots: int
    pilots: Symbols | None = None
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
        if sounding.uplink:
            bursts.append(_Booked(sounding, "uplink", len(sounding.uplink.loads), sounding.uplink))
        if sounding.downlink:
            bursts.append(_Booked(sounding, "downlink", len(sounding.downlink.loads), sounding.downlink))
            feedback = self._system.airtime.feedback_slots(sum(sounding.downlink.loads))
            if feedback:
                bursts.append(_Booked(sounding, "uplink", feedback))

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
        air, sounding = self._air, burst.sounding
        burst.slots -= len(piece)
        self._frame.wait_for(piece.start)
        if burst.pilots is None:
            yield from self._collect_feedback(burst, piece)
            return
        pilots, burst.pilots = burst.pilots.split(len(piece))
        if burst.direction == "uplink":
            air.to_ue.put(SendPilots(piece.start, pilots))
            sounding.uplink_samples.append((yield air.to_bs.get()))
            return
        yield from air.send_symbols("bs", piece.start, pilots)
        if self._system.timing.feedback.mode == "ideal" and not burst.slots:
            air.to_ue.put(SendFeedback(range(piece.stop, piece.stop)))
            sounding.downlink_samples.append((yield air.to_bs.get()))

    def _collect_feedback(self, burst: _Booked, piece: range) -> Steps[None]:
        air = self._air
        air.to_ue.put(SendFeedback(piece))
        burst.received += ((yield air.to_bs.get()),)
        if burst.slots:
            return
        samples = np.concatenate(burst.received, axis=2)
        if self._system.timing.feedback.mode == "air":
            scale = yield air.to_bs.get()
            samples = _combined(samples, scale)
        burst.sounding.downlink_samples.append(samples)


def _combined(heard: Complex, scale: float) -> Complex:
    """On each link the samples scale y_0^H y_k / |y_0|^2, from the reference y_0 and the symbols y_k after it."""
    reference = heard[:, :, 0, :, None]
    power = (abs(reference) ** 2).sum(axis=2, keepdims=True)
    return heard[:, :, 1:] @ reference.conj() * (scale / np.where(power > 0, power, 1))
