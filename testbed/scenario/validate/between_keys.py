"""The mistakes of one sweep point that lie between its keys."""

import math
from collections.abc import Iterator, Sequence

from testbed.base import limits
from testbed.base.errors import Problem
from testbed.emulator.events import StickElements
from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.sizes import ARRAYS


def point_problems(draft: Draft) -> Iterator[Problem]:
    for key, message in draft.settings.channel.key_problems(draft.settings.system()):
        yield draft.problem(f"channel.{key}", message)
    yield from _link_problems(draft)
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
    if frame.data == "both" and not frame.tdd and draft.valid("frame.tdd"):
        yield draft.problem("frame.data", "data both ways needs a pattern: set frame.tdd, as in {pattern: DDDSU}")
    period = settings.receiver.period_slots
    system = settings.system()
    filled = period and period <= system.airtime.pilot_slots(system.most_streams)
    if settings.receiver.mode == "pilots" and period and filled and draft.valid("max_streams", "ofdm", *ARRAYS):
        fix = f"make it longer, or set max_streams under {(period - 1) * system.band.pilot_ports + 1}"
        message = f"the references of {system.most_streams} streams would fill a period of {period} slots: {fix}"
        yield draft.problem("receiver.period_slots", message)


def _off_surface(draft: Draft, key: str, elements: Sequence[int]) -> Iterator[Problem]:
    rows, columns = draft.settings.irs.array
    if elements and max(elements) >= rows * columns:
        fix = f"use 0 to {rows * columns - 1}, counted row by row"
        yield draft.problem(key, f"element {max(elements)} is not on the {rows}x{columns} surface: {fix}")


def _refusals(draft: Draft) -> Iterator[Problem]:
    irs = draft.settings.irs
    if math.prod(irs.array) > limits.ELEMENTS or not draft.valid("irs.phase_bits"):
        return
    for index, entry in draft.schemes.items():
        key = f"schemes.{index}.design" if entry.design else "design"
        if draft.valid(key, f"schemes.{index}") and (count := entry.scheme.designed_elements(*irs.array)):
            designer = entry.design or draft.settings.design
            if refusal := designer.refusal(count, irs.phase_bits):
                yield draft.problem(key, refusal, "irs")
