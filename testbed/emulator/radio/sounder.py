"""Sounding in the emulator: each pattern is commanded, its pilots are scheduled, and their samples collected."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from testbed.emulator.air.medium import Air
from testbed.emulator.frame import Frame
from testbed.emulator.kernel import Kernel, Steps
from testbed.emulator.messages import FeedbackScale, Grant, SendFeedback, SendPilots
from testbed.emulator.radio.bursts import Burst, Collector, Dwell, dwells_of
from testbed.emulator.radio.commander import Commander
from testbed.emulator.radio.data import DataSender
from testbed.emulator.records.trace import Record
from testbed.emulator.surface import Surface
from testbed.emulator.system import System
from testbed.phy.types import Complex
from testbed.session.soundings import Part, Samples, Sounding


class Sounder:
    """Spends the slots of soundings. Telling a UE when to send, and on which beams, is free."""

    def __init__(
        self,
        kernel: Kernel,
        system: System,
        air: Air,
        surface: Surface,
        frame: Frame,
        commander: Commander,
        data: DataSender,
    ) -> None:
        self._kernel = kernel
        self._system = system
        self._air = air
        self._surface = surface
        self._frame = frame
        self._commander = commander
        self._data = data

    def sound(self, soundings: Sequence[Sounding]) -> Steps[list[Samples]]:
        """Go from pattern to pattern, send the pilots under each, and return what was heard."""
        collectors = [(Collector(sounding.ues), Collector(sounding.ues)) for sounding in soundings]
        dwells = dwells_of(soundings, collectors, self._system)
        self._surface.expect([dwell[0].pattern for dwell in dwells])
        while dwells:
            yield from self._set_surface(dwells)
            yield from self._send_dwell(dwells)
        self._surface.expect([])
        return [self._samples(uplink, downlink) for uplink, downlink in collectors]

    def _set_surface(self, dwells: deque[Dwell]) -> Steps[None]:
        """Get the first dwell's pattern onto the surface. Data fills the wait for its window, if there is room."""
        first = dwells[0][0]
        if self._data.fills_waits:
            yield from self._data.fill_wait(first.pattern, first.traffic, first.not_before)
        yield from self._commander.establish(first.pattern)
        if first.not_before > self._kernel.now:
            self._frame.wait_for(first.not_before)
            yield self._kernel.at(first.not_before)

    def _send_dwell(self, dwells: deque[Dwell]) -> Steps[None]:
        """Send the first dwell's bursts, up to any gap between windows that data can fill. The rest stays queued."""
        bursts = dwells[0]
        self._frame.inbox.put([(burst.traffic, burst.slots) for burst in bursts])
        grant: Grant = yield self._frame.to_bs.get()
        gap = self._data.first_gap(bursts[0].pattern, grant) if self._data.fills_waits else None
        if gap is None and len(dwells) > 1 and self._commander.sends_ahead:
            self._send_ahead(dwells, due=grant[-1][-1].stop)
        for pieces in grant:
            for piece in pieces:
                if gap is None or piece.start < gap:
                    yield from self._transmit(bursts[0], piece)
            if not bursts[0].slots:
                bursts.popleft()
        if not bursts:
            dwells.popleft()

    def _send_ahead(self, dwells: deque[Dwell], due: int) -> None:
        """Start the second dwell's command. Not if data is to fill the wait for it, as its pattern then comes first."""
        burst = dwells[1][0]
        if burst.pattern.key == self._commander.commanded:
            return
        if self._data.leave_for(burst.pattern, burst.traffic, due, burst.not_before) is None:
            self._commander.send_ahead(burst.pattern, due)

    def _transmit(self, burst: Burst, slots: range) -> Steps[None]:
        """Send as much of a burst as fits into these slots."""
        burst.slots -= len(slots)
        self._frame.wait_for(slots.start)
        if burst.pilots is None:
            return self._collect_feedback(burst, slots)
        pilots, burst.pilots = burst.pilots.split(len(slots))
        return self._send_pilots(burst, pilots.parts(slots.start, burst.collector.heard), slots)

    def _send_pilots(self, burst: Burst, parts: list[Part], slots: range) -> Steps[None]:
        if burst.traffic == "sounding":
            return self._hear_uplink(burst, parts)
        return self._send_downlink(burst, parts, slots)

    def _hear_uplink(self, burst: Burst, parts: list[Part]) -> Steps[None]:
        for ue, start, symbols in parts:
            self._air.to_ues[ue].put(SendPilots(start, symbols))
        # Their parts end one after another, so the samples arrive in the UEs' order.
        for ue, _, _ in parts:
            burst.collector.heard[ue].append((yield self._air.to_bs.get()))

    def _send_downlink(self, burst: Burst, parts: list[Part], slots: range) -> Steps[None]:
        """Ideal feedback follows the last pilot at once. Any other has bursts of its own."""
        air = self._air
        yield from air.send_symbols("bs", parts, [Record(slots.start, "bs", "pilot", len(slots))])
        if self._system.timing.feedback.mode == "ideal" and not burst.slots:
            for ue, heard in burst.collector.heard.items():
                air.to_ues[ue].put(SendFeedback(range(slots.stop, slots.stop)))
                heard.append((yield air.to_bs.get()))

    def _collect_feedback(self, burst: Burst, slots: range) -> Steps[None]:
        air = self._air
        air.to_ues[burst.ue].put(SendFeedback(slots))
        burst.fed_back += ((yield air.to_bs.get()),)
        if burst.slots:
            return
        samples = np.concatenate(burst.fed_back, axis=1)
        if self._system.timing.feedback.mode == "air":
            scale: FeedbackScale = yield air.to_bs.get()
            samples = _equalised(samples, scale.amplitude)
        burst.collector.heard[burst.ue].append(samples)

    def _samples(self, uplink: Collector, downlink: Collector) -> Samples:
        system = self._system
        subbands = system.band.subbands
        return Samples(uplink.take(subbands, system.bs.size), downlink.take(subbands, system.ue.size))


def _equalised(heard: Complex, scale: float) -> Complex:
    """On each subband the samples scale y_0^H y_k / |y_0|^2, from the reference y_0 and the symbols y_k after it."""
    reference = heard[:, 0, :, None]
    power = (abs(reference) ** 2).sum(axis=1, keepdims=True)
    return heard[:, 1:] @ reference.conj() * (scale / np.where(power > 0, power, 1))
