"""Sounding with phase references."""

from collections import deque
from typing import Any

import numpy as np

from testbed.emulator.kernel import Steps
from testbed.emulator.messages import SendPilots
from testbed.emulator.radio.bursts import Burst, Collector, Dwell
from testbed.emulator.radio.phase_references import PhaseReferences
from testbed.emulator.radio.sounder import Sounder
from testbed.session.soundings import Part, Pattern, Samples


class ReferencedSounder(Sounder):
    """Wraps each step of the sounder: it puts in references as they fall due, and takes the phase out of the samples.

    Where one falls due depends on the windows and on lost commands, so they cannot be planned beforehand.
    """

    def __init__(self, references: PhaseReferences, *parts: Any) -> None:
        super().__init__(*parts)
        self._references = references
        self._of_references = Collector(range(self._system.ue_count))
        """It marks their bursts. Their samples go straight to the trackers."""

    def begin_training(self) -> None:
        self._references.begin_training()

    def _set_surface(self, dwells: deque[Dwell]) -> Steps[None]:
        while True:
            if not self._commander.ahead:
                self._refer_if_due(dwells, 0, self._kernel.now)
            yield from super()._set_surface(dwells)
            # A command that was lost may have made one due after all.
            if not self._refer_if_due(dwells, 0, self._kernel.now):
                break
        self._end_dwell_in_time(dwells)

    def _send_ahead(self, dwells: deque[Dwell], due: int) -> None:
        self._refer_if_due(dwells, 1, due)
        super()._send_ahead(dwells, due)

    def _send_pilots(self, burst: Burst, parts: list[Part], slots: range) -> Steps[None]:
        if burst.collector is self._of_references:
            return self._hear_reference(parts)
        for ue, start, symbols in parts:
            of_pilots = np.repeat(start + np.arange(len(symbols.loads)), symbols.loads)
            burst.collector.slots.setdefault(ue, []).append(of_pilots)
        return super()._send_pilots(burst, parts, slots)

    def _samples(self, uplink: Collector, downlink: Collector) -> Samples:
        if not self._system.oscillator.is_perfect:
            self._derotate(uplink)
            self._derotate(downlink)
        return super()._samples(uplink, downlink)

    def _derotate(self, collector: Collector) -> None:
        for ue, slots in collector.slots.items():
            phases = self._references.phases(ue, np.concatenate(slots))
            heard = np.concatenate(collector.heard[ue], axis=1)
            of_pilots = heard.reshape(len(heard), len(phases), -1)
            collector.heard[ue] = [of_pilots * np.exp(-1j * phases)[:, None]]

    def _hear_reference(self, parts: list[Part]) -> Steps[None]:
        for ue, start, symbols in parts:
            self._air.to_ues[ue].put(SendPilots(start, symbols, phase_reference=True))
        for ue, start, _ in parts:
            self._references.hear(ue, start, (yield self._air.to_bs.get()))

    def _refer_if_due(self, dwells: deque[Dwell], place: int, earliest: int) -> bool:
        """Put a reference before the dwell in this place, which can start in the slot `earliest`, if one is due."""
        references, burst = self._references, dwells[place][0]
        if burst.traffic != "sounding" or burst.collector is self._of_references:
            return False
        pilot_slot = self._first_pilot_slot(burst.pattern, earliest)
        if not references.is_due(pilot_slot):
            return False
        not_before = references.not_before(self._first_pilot_slot(references.pattern, earliest), pilot_slot)
        reference = Burst(references.pattern, "sounding", references.slots, self._of_references, references.pilots)
        reference.not_before = not_before
        dwells.insert(place, deque([reference]))
        return True

    def _first_pilot_slot(self, pattern: Pattern, earliest: int) -> int:
        """A forecast, for a pattern whose command leaves now."""
        commander = self._commander
        settled = commander.settled_at(pattern, commander.commanded, self._kernel.now, earliest)
        return self._frame.next_slot("sounding", settled)

    def _end_dwell_in_time(self, dwells: deque[Dwell]) -> None:
        """Leave in the first dwell only its first burst, and of uplink pilots only those before the next reference."""
        rest = dwells.popleft()
        first = rest.popleft()
        if first.pilots and first.traffic == "sounding":
            start = self._frame.next_slot("sounding", self._kernel.now)
            is_reference = first.collector is self._of_references
            room = first.slots if is_reference else self._references.room(start)
            first.pilots, later = first.pilots.split(room)
            first.slots = len(first.pilots.loads)
            if later:
                rest.appendleft(Burst(first.pattern, "sounding", len(later.loads), first.collector, later))
            self._references.booked(start, is_reference)
        if rest:
            dwells.appendleft(rest)
        dwells.appendleft(deque([first]))
