"""The BS's part in training: each pattern is commanded, its pilots are scheduled, and their samples collected."""

import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np

from testbed.emulator.air.medium import Air
from testbed.emulator.bs.commander import Commander, Pattern
from testbed.emulator.bs.data import DataSender
from testbed.emulator.bs.phase_references import PhaseReferences
from testbed.emulator.bs.planner import Sounding
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.messages import Schedule, SendFeedback, SendPilots, Symbols
from testbed.emulator.records.trace import Record
from testbed.emulator.system import System
from testbed.phy.slots.calendar import Traffic
from testbed.phy.types import Complex


@dataclass(eq=False, slots=True)
class _Booked:
    """A sounding's uplink or downlink pilots, which are used up as they are sent, or with none a UE's feedback."""

    sounding: Sounding
    traffic: Traffic
    slots: int
    pilots: Symbols | None = None
    not_before: int = 0
    received: tuple[Complex, ...] = ()
    ue: int = 0


_Dwell = deque[_Booked]
"""The bursts that follow each other under one pattern."""


class Sounder:
    """Telling a UE when to send, and on which beams, is free signalling."""

    def __init__(
        self,
        kernel: Kernel,
        system: System,
        air: Air,
        frame: Frame,
        commander: Commander,
        data: DataSender,
    ) -> None:
        self._kernel = kernel
        self._system = system
        self._air = air
        self._frame = frame
        self._commander = commander
        self._data = data
        self._references: PhaseReferences | None = None

    def sound(self, soundings: list[Sounding], references: PhaseReferences | None = None) -> Steps[None]:
        """Spend the slots, and fill the soundings' lists of samples. `references` go in between as they fall due."""
        dwells, self._references = self._dwells(soundings), references
        self._air.expect([dwell[0].sounding.pattern.coefficients for dwell in dwells])
        while dwells:
            if references and not self._commander.ahead:
                self._refer_if_due(dwells, 0, self._kernel.now)
            first = dwells[0][0]
            pattern = first.sounding.pattern
            if self._data.fills_waits:
                yield from self._data.fill_wait(pattern, first.traffic, first.not_before)
            yield from self._commander.establish(pattern)
            if first.not_before > self._kernel.now:
                self._frame.wait_for(first.not_before)
                yield self._kernel.at(first.not_before)
            if references:
                # A command that was lost may have made one due after all.
                if self._refer_if_due(dwells, 0, self._kernel.now):
                    continue
                self._end_dwell_in_time(dwells)

            bursts = dwells[0]
            self._frame.inbox.put([(burst.traffic, burst.slots) for burst in bursts])
            schedule: Schedule = yield self._frame.to_bs.get()
            pause = self._first_pause(pattern, schedule) if self._data.fills_waits else None
            if len(dwells) > 1 and pause is None and self._commander.sends_ahead:
                self._send_ahead(dwells, due=schedule[-1][-1].stop)
            for pieces in schedule:
                for piece in pieces:
                    if pause is None or piece.start < pause:
                        yield from self._transmit(bursts[0], piece)
                if not bursts[0].slots:
                    bursts.popleft()
            if not bursts:
                dwells.popleft()
        self._air.expect(())
        if references:
            references.turn_back()

    def _dwells(self, soundings: list[Sounding]) -> deque[_Dwell]:
        dwells: deque[_Dwell] = deque()
        for sounding in soundings:
            if not dwells or sounding.pattern.key != dwells[-1][0].sounding.pattern.key:
                dwells.append(deque())
            if sounding.uplink:
                dwells[-1].append(_Booked(sounding, "sounding", len(sounding.uplink.loads), sounding.uplink))
            if sounding.downlink:
                dwells[-1].append(_Booked(sounding, "downlink", len(sounding.downlink.loads), sounding.downlink))
                ues, beams = sounding.downlink_samples, sum(sounding.downlink.loads)
                each_hears = beams // len(ues) if sounding.downlink.owners else beams
                feedback = self._system.airtime.feedback_slots(each_hears, ues=1)
                if feedback:
                    dwells[-1].extend(_Booked(sounding, "uplink", feedback, ue=ue) for ue in ues)
        return dwells

    def _first_pause(self, pattern: Pattern, schedule: Schedule) -> int | None:
        """The slot from which there is first room for data between two pieces."""
        pairs = itertools.pairwise(itertools.chain.from_iterable(schedule))
        return next((one.stop for one, other in pairs if self._data.leave_at(pattern, one.stop, other.start)), None)

    def _send_ahead(self, dwells: deque[_Dwell], due: int) -> None:
        """The second dwell's pattern. Not if data is to fill the wait for it, as the data pattern then comes first."""
        if self._references:
            self._refer_if_due(dwells, 1, due)
        burst = dwells[1][0]
        pattern = burst.sounding.pattern
        if pattern.key == self._commander.commanded:
            return
        if not self._data.fills_waits or self._data.leave_for(pattern, burst.traffic, due, burst.not_before) is None:
            self._commander.send_ahead(pattern, due)

    def _refer_if_due(self, dwells: deque[_Dwell], place: int, earliest: int) -> bool:
        """Put a phase reference before a dwell that can start in the slot `earliest`, if one is due by then."""
        references, commander, burst = self._references, self._commander, dwells[place][0]
        assert references is not None
        if burst.traffic != "sounding" or burst.sounding is references.sounding:
            return False

        def forecast(sounding: Sounding) -> int:
            settled = commander.settled_at(sounding.pattern, commander.commanded, self._kernel.now, earliest)
            return self._frame.next_slot("sounding", settled)

        pilot, own = forecast(burst.sounding), references.sounding
        if not references.is_due(pilot):
            return False
        not_before = references.not_before(forecast(own), pilot)
        dwells.insert(place, deque([_Booked(own, "sounding", references.slots, own.uplink, not_before)]))
        return True

    def _end_dwell_in_time(self, dwells: deque[_Dwell]) -> None:
        """Leave in the first dwell only its first burst, and of uplink pilots only those before the next reference."""
        references, bursts = self._references, dwells.popleft()
        assert references is not None
        first = bursts.popleft()
        if first.pilots and first.traffic == "sounding":
            start = self._frame.next_slot("sounding", self._kernel.now)
            is_reference = first.sounding is references.sounding
            first.pilots, later = first.pilots.split(first.slots if is_reference else references.room(start))
            first.slots = len(first.pilots.loads)
            if later:
                bursts.appendleft(_Booked(first.sounding, "sounding", len(later.loads), later))
            references.booked(start, is_reference)
        if bursts:
            dwells.appendleft(bursts)
        dwells.appendleft(deque([first]))

    def _transmit(self, burst: _Booked, piece: range) -> Steps[None]:
        air, sounding, references = self._air, burst.sounding, self._references
        burst.slots -= len(piece)
        self._frame.wait_for(piece.start)
        if burst.pilots is None:
            yield from self._collect_feedback(burst, piece)
            return
        pilots, burst.pilots = burst.pilots.split(len(piece))
        samples = sounding.uplink_samples if burst.traffic == "sounding" else sounding.downlink_samples
        parts = pilots.parts(piece.start, samples)
        if references and sounding is references.sounding:
            for ue, start, symbols in parts:
                air.to_ues[ue].put(SendPilots(start, symbols, phase_reference=True))
            for ue, start, _ in parts:
                references.hear(ue, start, (yield air.to_bs.get()))
            return
        if references:
            for part in parts:
                references.note(samples[part[0]], part)
        if burst.traffic == "sounding":
            for ue, start, symbols in parts:
                air.to_ues[ue].put(SendPilots(start, symbols))
            # Their parts end one after another, so the samples arrive in the UEs' order.
            for ue, _, _ in parts:
                samples[ue].append((yield air.to_bs.get()))
            return
        yield from air.send_symbols("bs", parts, [Record(piece.start, "bs", "pilot", len(piece))])
        if self._system.timing.feedback.mode == "ideal" and not burst.slots:
            for ue, of_ue in samples.items():
                air.to_ues[ue].put(SendFeedback(range(piece.stop, piece.stop)))
                of_ue.append((yield air.to_bs.get()))

    def _collect_feedback(self, burst: _Booked, piece: range) -> Steps[None]:
        air = self._air
        air.to_ues[burst.ue].put(SendFeedback(piece))
        burst.received += ((yield air.to_bs.get()),)
        if burst.slots:
            return
        samples = np.concatenate(burst.received, axis=1)
        if self._system.timing.feedback.mode == "air":
            scale = yield air.to_bs.get()
            samples = _combined(samples, scale)
        burst.sounding.downlink_samples[burst.ue].append(samples)


def _combined(heard: Complex, scale: float) -> Complex:
    """On each subband the samples scale y_0^H y_k / |y_0|^2, from the reference y_0 and the symbols y_k after it."""
    reference = heard[:, 0, :, None]
    power = (abs(reference) ** 2).sum(axis=1, keepdims=True)
    return heard[:, 1:] @ reference.conj() * (scale / np.where(power > 0, power, 1))
