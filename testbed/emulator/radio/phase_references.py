"""Phase references: when the BS sends one, and the phase that they show."""

import math

import numpy as np

from testbed.emulator.frame import Frame
from testbed.emulator.messages import Received
from testbed.emulator.system import System
from testbed.phy.phase_tracking import PhaseTracker
from testbed.phy.types import Integer, Real
from testbed.session.soundings import Pattern, Symbols


class PhaseReferences:
    """A pilot from each UE's first antenna under one fixed pattern: in each window, and at least `every` so many slots.

    The BS knows the oscillator's settings and uses them as a prior. With a frequency error, a training opens with two
    references in a row, from which the later ones can be unwrapped however far apart they are.

    If `every` leaves no room, references and single pilots alternate. Only uplink pilots call for a reference, and
    downlink samples are turned back by the phase that the references imply.
    """

    def __init__(self, system: System, frame: Frame, every: int, surface_mode: str) -> None:
        coefficients = np.full(system.irs.size, surface_mode != "absent", dtype=complex)
        self.pattern = Pattern.of(coefficients, system.code, "ref" if coefficients.any() else "off", fixed=True)
        self._amplitude = system.pilot_mw(1) ** 0.5
        ues = tuple(range(system.ue_count))
        loads = system.airtime.pilots(1).loads
        beams = np.eye(1, system.ue.size, dtype=complex).repeat(len(ues), axis=0)
        self.pilots = Symbols(beams * self._amplitude, loads, ues)
        self.slots = len(loads)
        """Those of one reference."""
        self._frame = frame
        oscillator = system.oscillator
        self._oscillator = oscillator
        self._follows_windows = frame.has_windows or not oscillator.keeps_phase
        self._interval = every
        self._change_slots = 0
        """The silence at a change of pattern."""
        if surface_mode == "controlled":
            self._change_slots = system.airtime.settled_at(0, stored=True, due=1) - 1
        self._least_window = self.slots + self._change_slots + 1
        """The slots of a reference, a change of pattern and a pilot."""
        turn = 2 * math.pi * system.timing.slot_us * 1e-6
        # Motion turns the reference too, about as a linewidth of the Doppler frequency would.
        walk = turn * (oscillator.linewidth_hz + system.doppler_hz)
        noise = system.noise_mw / self._amplitude**2
        self._trackers = [PhaseTracker(turn * oscillator.offset_hz, walk, noise) for _ in ues]
        self._last_slot = -1
        """The last slot of the latest reference."""
        self._opening_left = 0
        """How many of the references that open a training are still to come."""
        self._has_pilot_since = True
        """Whether a pilot has followed the latest reference."""
        self._phase_kept = False

    def begin_training(self) -> None:
        self._opening_left = 2 if self._oscillator.offset_hz else 1
        for tracker in self._trackers:
            tracker.restart()

    def is_due(self, slot: int) -> bool:
        """Whether one must go before an uplink pilot in this slot. In its window, one pilot may always follow it."""
        if self._opening_left or self._is_new_window(slot):
            return True
        return self._has_pilot_since and slot >= self._deadline(slot)

    def not_before(self, earliest: int, pilot: int) -> int:
        """A reference could go in the slot `earliest`, for a pilot that was to go in `pilot`. It waits for this slot.

        It would be wasted in an earlier window than the pilot's, or at the very end of one.
        """
        if not self._frame.has_windows:
            return 0
        start = max(earliest, self._frame.window_start("uplink", pilot))
        run = self._run_from(start)
        completes_pair = self._awaits_second and not self._is_new_window(run.start)
        has_room = len(run) >= self._least_window
        return run.start if completes_pair or has_room else run.stop

    def room(self, slot: int) -> int:
        """How many slots of uplink pilots may start in this one, for which no reference is due."""
        return max(min(self._deadline(slot) - slot, len(self._run_from(slot))), 1)

    def booked(self, slot: int, is_reference: bool) -> None:
        """Note uplink pilots that are to start in this slot."""
        self._has_pilot_since = not is_reference
        if not is_reference:
            return
        new_window = self._is_new_window(slot)
        self._phase_kept = self._oscillator.keeps_phase or not new_window
        # The second of an opening pair counts only if it shares the window of the first.
        if self._opening_left and not (new_window and self._awaits_second):
            self._opening_left -= 1
        self._last_slot = slot + self.slots - 1

    def hear(self, ue: int, slot: int, samples: Received) -> None:
        """Take in a UE's part of the reference that was booked last, which the end of a window may have put off."""
        phase_kept = self._phase_kept and (slot <= self._last_slot or self._oscillator.keeps_phase)
        self._trackers[ue].hear(slot, samples / self._amplitude, phase_kept)

    def phases(self, ue: int, slots: Integer) -> Real:
        """The estimate of a UE's phase in these slots, in radians."""
        return self._trackers[ue].phases(slots)

    @property
    def _awaits_second(self) -> bool:
        """Whether the next reference is the second of the pair that opens a training with a frequency error."""
        return self._opening_left == 1 and self._oscillator.offset_hz > 0

    def _deadline(self, slot: int) -> int:
        """Where the pilots from `slot` on must end: in time to return for the next reference, if one is to follow."""
        due = self._last_slot + self._interval
        another_fits = due + self._least_window <= self._run_from(slot).stop
        return due - self._change_slots if another_fits else due

    def _run_from(self, slot: int) -> range:
        """The next unbroken run of slots in which the UE may send pilots."""
        return next(self._frame.calendar.runs("sounding", slot))

    def _is_new_window(self, slot: int) -> bool:
        return self._follows_windows and self._frame.window_start("uplink", slot) > self._last_slot
