"""The mistakes of one sweep point that lie between its keys."""

import itertools
import math
from collections.abc import Iterator, Sequence

from testbed.base import limits
from testbed.base.errors import Problem
from testbed.emulator.events import Event, StickElements
from testbed.scenario.convert.converter import ARRAYS
from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.several_ues import ue_problems
from testbed.scenario.validate.surface import surface_problems

_WINDOWS_LOOKED_AT = 200


def point_problems(draft: Draft) -> Iterator[Problem]:
    if draft.valid("ue.count"):
        for key, message in draft.settings.channel.key_problems(draft.settings.system().by_elements):
            if draft.valid(f"channel.{key}"):
                yield draft.problem(f"channel.{key}", message)
    yield from _link_problems(draft)
    yield from _phase_reference_problems(draft)
    yield from ue_problems(draft)
    yield from surface_problems(draft)
    if draft.valid("irs.array"):
        yield from _off_surface(draft, "irs.stuck_elements", draft.settings.irs.stuck_elements)
        yield from _refusals(draft)
    slots = draft.settings.frame.coherence_slots
    for index, event in draft.script.items():
        if isinstance(event, StickElements) and draft.valid("irs.array"):
            yield from _off_surface(draft, f"script.{index}.elements", event.elements)
        if event.slot >= slots and draft.valid("frame.coherence_slots"):
            message = f"slot {event.slot} lies beyond the block of {slots} slots: use 0 to {slots - 1}"
            yield draft.problem(f"script.{index}.slot", message)
        yield from _episode_block_problems(draft, f"script.{index}.episode_block", event)


def _episode_block_problems(draft: Draft, key: str, event: Event) -> Iterator[Problem]:
    length = draft.settings.episode_blocks
    if event.episode_block is None:
        return
    if event.block is not None:
        yield draft.problem(key, "an event happens in one block of the run, or in every episode: remove this or block")
    elif event.episode_block >= length and draft.valid("episode_blocks"):
        fix = f"use {f'0 to {length - 1}' if length > 1 else 0}, or raise episode_blocks"
        yield draft.problem(key, f"an episode has no block {event.episode_block}, as episode_blocks is {length}: {fix}")


def late_events(draft: Draft, blocks: int) -> Iterator[Problem]:
    for index, event in draft.script.items():
        if event.block is not None and event.block >= blocks:
            message = f"block {event.block} is never run: use 0 to {blocks - 1}, or raise blocks"
            yield draft.problem(f"script.{index}.block", message)


def _link_problems(draft: Draft) -> Iterator[Problem]:
    settings, frame = draft.settings, draft.settings.frame
    if frame.tdd and frame.turnaround_slots:
        message = "a TDD pattern has its own guards: remove this, and set them in frame.tdd.special"
        yield draft.problem("frame.turnaround_slots", message)
    if frame.compute_speedup and settings.fingerprint:
        cause = "with frame.compute_speedup the slots depend on the machine, so no fingerprint can pin them"
        yield draft.problem("fingerprint", f"{cause}: remove one of the two")
    if frame.data == "both" and not frame.tdd and draft.valid("frame.tdd"):
        yield draft.problem("frame.data", "data both ways needs a pattern: set frame.tdd, as in {pattern: DDDSU}")
    if frame.sounding and not frame.tdd and draft.valid("frame.tdd"):
        yield draft.problem("frame.sounding", "a sounding period needs a pattern: set frame.tdd, as in DDDSU")
    period = settings.receiver.period_slots
    system = settings.system()
    filled = period and period <= system.airtime.pilot_slots(system.most_streams)
    if settings.receiver.mode == "pilots" and period and filled and draft.valid("max_streams", "ofdm", *ARRAYS):
        fitting = (period - 1) * system.band.pilot_ports // system.ue_count
        fix = f"make it longer, or set max_streams under {fitting + 1}" if fitting else "make it longer"
        streams = system.ue_count * system.most_streams
        message = f"the references of {streams} streams would fill a period of {period} slots: {fix}"
        yield draft.problem("receiver.period_slots", message)


def _phase_reference_problems(draft: Draft) -> Iterator[Problem]:
    """A reference is of use only if a pilot can follow it before the next window."""
    referring = {index: entry for index, entry in draft.schemes.items() if entry.phase_reference_slots}
    if not referring or not draft.valid("frame", "control", "irs", "ue"):
        return
    system = draft.settings.system()
    timing, in_band = system.timing, system.timing.control.band == "in" and system.airtime.command_slots(stored=True)
    runs = itertools.islice(timing.calendar.runs("sounding", 0), _WINDOWS_LOOKED_AT)
    window = max(map(len, runs))
    for index, entry in referring.items():
        key, controlled = f"schemes.{index}.phase_reference_slots", entry.scheme.surface_mode == "controlled"
        change = system.airtime.settled_at(0, stored=True, due=1) - 1 if controlled else 0
        needed = system.airtime.pilot_slots(1) + change + 1
        if controlled and in_band and (timing.tdd or not system.oscillator.keeps_phase):
            cause = "an in-band command takes downlink slots, so no pilot can share a window with its reference"
            yield draft.problem(key, f"{cause}: set control.band to out, or remove this key")
        elif needed > window:
            cause = f"a reference, a change of pattern and a pilot take {needed:g} slots, but a window has {window}"
            fix = "give pilots more slots in a row, make commands and settling quicker, or remove this key"
            yield draft.problem(key, f"{cause}: {fix}")


def _off_surface(draft: Draft, key: str, elements: Sequence[int]) -> Iterator[Problem]:
    rows, columns = draft.settings.irs.array
    if elements and max(elements) >= rows * columns:
        fix = f"use 0 to {rows * columns - 1}, counted row by row"
        yield draft.problem(key, f"element {max(elements)} is not on the {rows}x{columns} surface: {fix}")


def _refusals(draft: Draft) -> Iterator[Problem]:
    irs = draft.settings.irs
    if math.prod(irs.array) > limits.ELEMENTS or not draft.valid("irs.phase_bits", "irs.tile", "irs.states"):
        return
    for index, entry in draft.schemes.items():
        key = f"schemes.{index}.design" if entry.design else "design"
        if draft.valid(key, f"schemes.{index}") and (count := entry.scheme.designed_elements(*irs.tiling.controls)):
            designer = entry.design or draft.settings.design
            if refusal := designer.refusal(count, irs.phase_bits):
                yield draft.problem(key, refusal, "irs")
