"""What is worth trying for an entry of `schemes`: its scheme's options, and the keys that every entry has."""

import itertools
from collections.abc import Iterator

from testbed.campaign.tuning import bounded
from testbed.design.closed_form import ClosedForm
from testbed.scenario.point import Point
from testbed.scenario.settings.document import SchemeEntry
from testbed.schemes.base import CoherentScheme, Options
from testbed.schemes.helpers.spending import listed_slots
from testbed.schemes.helpers.tuning import other_lengths

_USUAL_SHARE = 0.12
"""The share of the time for which a pattern is used that a first guess spends on training."""
_LEAST_REFERENCE_SLOTS = 16
_PERIODS_BETWEEN_REFERENCES = 8


def first_guesses(point: Point) -> Iterator[Options]:
    """For the point's only scheme, if it trains in every block, and if it does so once in an episode."""
    system, (entry,) = point.system, point.settings.schemes
    yield from bounded.first_options(entry.scheme)
    coherent_slots = 1e6 / (system.doppler_hz * system.timing.slot_us) if system.doppler_hz else system.episode_slots
    for blocks in dict.fromkeys([system.episode_blocks, 1]):
        memory: Options = {"retrain_blocks": blocks}
        if blocks > 1 and not system.doppler_hz:
            memory["resound_blocks"] = None
        slots = _USUAL_SHARE * min(blocks * system.timing.coherence_slots, coherent_slots)
        for guess in list(entry.scheme.options_to_start(system, slots)) or [{}]:
            yield _of_entry(entry, memory | _references(point)) | guess


def steps(point: Point) -> Iterator[Options]:
    """The changes that lead on from its entry, roughly in the order in which they pay."""
    (entry,) = point.settings.schemes
    own = itertools.chain(entry.scheme.options_to_try(point.system), bounded.next_options(entry.scheme))
    yield from itertools.islice(own, 2)
    yield from (_of_entry(entry, change) for change in _memories(point))
    yield from own
    yield from (_of_entry(entry, change) for change in _others(point))


def training_share(point: Point) -> float:
    """A forecast, on the low side, of the share of its time that its patterns take."""
    system, (entry,) = point.system, point.settings.schemes
    beams = system.ue.size if isinstance(entry.scheme, CoherentScheme) else 1
    slots = entry.scheme.pattern_count(system) * listed_slots(system, beams)
    return slots / (min(entry.retrain_blocks, system.episode_blocks) * system.timing.coherence_slots)


def _of_entry(entry: SchemeEntry, change: Options) -> Options:
    """Where the scheme has an option with the name of an entry's key, that name means the option."""
    return {key: value for key, value in change.items() if key not in type(entry.scheme).model_fields}


def _references(point: Point) -> Options:
    system = point.system
    if system.oscillator.is_perfect or not isinstance(point.settings.schemes[0].scheme, CoherentScheme):
        return {}
    slots = _PERIODS_BETWEEN_REFERENCES * listed_slots(system, system.ue.size) * system.uplink_share
    return {"phase_reference_slots": max(_LEAST_REFERENCE_SLOTS, round(slots))}


def _memories(point: Point) -> Iterator[Options]:
    (entry,), blocks = point.settings.schemes, point.system.episode_blocks
    every = min(entry.retrain_blocks, blocks)
    if blocks > 1:
        intervals = min(2 * every, blocks), -(-every // 2), max(every // 4, 1), blocks
        yield from ({"retrain_blocks": other} for other in intervals)
    if not point.system.oscillator.is_perfect:
        yield {"phase_reference_slots": None if entry.phase_reference_slots else _LEAST_REFERENCE_SLOTS}


def _others(point: Point) -> Iterator[Options]:
    system, (entry,) = point.system, point.settings.schemes
    if entry.phase_reference_slots:
        yield from itertools.islice(other_lengths("phase_reference_slots", entry.phase_reference_slots), 2)
    if entry.retrain_blocks > 1:
        yield from ({"resound_blocks": every} for every in (1, 2, None))
    # The closed form is quicker than any other designer, and trusts a poor estimate less.
    can_differ = system.compute_speedup or min(system.bs.size, system.ue.size * system.ue_count) > 1
    is_other = type(entry.design or point.settings.design) is not ClosedForm
    if can_differ and is_other and entry.scheme.designed_elements(*system.irs):
        yield {"design": ClosedForm.name}
