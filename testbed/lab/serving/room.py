"""A scenario's surface and receiver on the wall clock."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from testbed.emulator.served import ServedEpisode
from testbed.phy.slots.timing import ControlSettings, FrameSettings
from testbed.phy.types import Complex, Real
from testbed.scenario.point import Point
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.schemes.static import Static

T = TypeVar("T")


class Room:
    """It does one job at a time, whichever thread asks. Unless it is `fast`, a job takes the scenario's time."""

    def __init__(self, point: Point, fast: bool) -> None:
        by_hand = replace(point, settings=_with_no_frame(point.settings, fast), refusals={})
        episode = by_hand.built_episode(SchemeEntry(scheme=Static(), label="served"), 0)
        self.states = np.zeros(point.system.irs.size, dtype=np.intp)
        """Those of the last command that arrived."""
        self._episode = ServedEpisode(episode, point.settings.seed)
        self._slot_s = point.system.timing.slot_us * 1e-6
        self._is_fast = fast
        self._busy = threading.Lock()
        self._began = time.perf_counter()

    def command(self, states: np.ndarray) -> bool:
        """Whether it arrived."""
        has_arrived = self._timed(lambda slot: self._episode.command(states, slot))
        if has_arrived:
            self.states = states
        return has_arrived

    def powers_dbm(self) -> Real:
        return self._timed(self._episode.powers_dbm)

    def channel(self) -> Complex:
        return self._timed(self._episode.channel)

    def _timed(self, job: Callable[[int], T]) -> T:
        with self._busy:
            result = job(int((time.perf_counter() - self._began) / self._slot_s))
            if not self._is_fast:
                time.sleep(max(self._began + self._episode.slot * self._slot_s - time.perf_counter(), 0))
        return result


def _with_no_frame(settings: Document, fast: bool) -> Document:
    """An instrument waits for no TDD window, and the surface confirms every command that it gets."""
    changes: dict[str, object] = {
        "frame": FrameSettings(coherence_slots=settings.frame.coherence_slots, slot_us=settings.frame.slot_us),
        "control": settings.control.model_copy(update={"acknowledged": True, "data_continues": False}),
    }
    if fast:
        changes["control"] = ControlSettings(loss_probability=settings.control.loss_probability)
        changes["irs"] = settings.irs.model_copy(update={"settle_slots": 0})
        changes["measurement"] = settings.measurement.model_copy(update={"delay_slots": 0})
    return settings.model_copy(update=changes)
