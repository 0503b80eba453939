"""Where the search for each rival's entry starts, and the steps that lead on from an entry.

Only options that can matter to the set-up are varied. The steps are in the order in which they most often pay.
"""

import math
from collections.abc import Iterator
from typing import Any

from testbed.emulator.system import System
from testbed.phy.surface.tiles import tile_count
from testbed.scenario.catalogue import BUILT_IN
from testbed.schemes.base import Scheme
from testbed.schemes.helpers.spending import adaptive_slots, listed_slots
from tests.contest.trials import Entry

SEARCHES = ("greedy", "beam_sweep", "csm")
RIVALS = ("static", *SEARCHES, "omp", "parafac", "grouped", "serom", "lskrf", "ls", "lmmse", "three_phase")

_USUAL_SHARE = 0.12
"""The share of the time for which a pattern is used that a first guess spends on training."""
_MOST_SHARE = 0.5
"""An entry whose training takes more of that time is not tried."""
_MOST_TILES_WITH_ERRORS = 64
_MOST_STREAMS_TO_TRUST = 4
_FEW_ITERATIONS = 3
"""With fewer periods than unknowns, more iterations mostly fit the noise."""
_FEW_ATOMS = 24
"""Atoms are slow to find on many links, so the search starts with these and steps up if that pays."""
_SCHEMES = {scheme.name: scheme for scheme in BUILT_IN[Scheme]}
_ENTRY_DEFAULTS = {"retrain_blocks": 1, "resound_blocks": 1, "phase_reference_slots": None, "design": None}


def starts(system: System) -> list[Entry]:
    """First guesses. In an episode a rival that fits the channel trains once, and a search may also go on."""
    once = {"retrain_blocks": system.episode_blocks}
    if system.episode_blocks > 1 and not system.doppler_hz:
        once["resound_blocks"] = None
    entries: list[Entry] = [{"name": name} for name in ("static", "greedy", "beam_sweep")]
    share = min(_USUAL_SHARE * system.episode_blocks, 1)
    if system.episode_blocks > 1:
        entries += [{"name": name, "training_share": share} | once for name in SEARCHES]
    else:
        entries += [{"name": "csm", "training_share": share}]
        if _scheme({"name": "beam_sweep"}).pattern_count(system) < system.irs.size:
            entries += [{"name": "beam_sweep", "oversampling": 1}]
    for entry in _estimators(system):
        # An error in one UE's channel lets the others' streams leak in, so one period is seldom enough.
        longer = {"sounding": "best"} if system.ue_count > 1 and entry["name"] in ("omp", "parafac") else {}
        entries.append(entry | longer | once | _references(system))
    return _worth_trying(system, entries)


def steps(system: System, entry: Entry) -> list[Entry]:
    """The entries that differ from this one in one respect."""
    lengths, others = list(_lengths(system, entry)), list(_others(system, entry))
    changes = [*lengths[:2], *_memories(system, entry), *lengths[2:], *others]
    return [step for step in _worth_trying(system, [entry | change for change in changes]) if step != entry]


def _estimators(system: System) -> Iterator[Entry]:
    elements, useful = system.irs.size, system.episode_blocks * system.timing.coherence_slots
    if system.doppler_hz:
        useful = min(useful, 1e6 / (system.doppler_hz * system.timing.slot_us))
    periods = max(4, round(_USUAL_SHARE * useful / _period_slots(system)))
    sparse = 2 * math.log2(max(elements, 2))
    omp = {"name": "omp", "periods": round(min(2 * periods, math.sqrt(periods * sparse), 2 * elements))}
    yield omp | _trust(system) | ({"max_atoms": _FEW_ATOMS} if system.link_count > 1 else {})
    yield {"name": "serom", "periods": min(periods, elements)}
    yield _parafac(system, [1, 1], min(periods, elements + 1))
    # Paths tend to spread less in elevation than in azimuth, so tall tiles lose the least.
    squares, columns = _tile(system, periods, tall=False), _tile(system, min(periods, -(-elements // 4)), tall=True)
    for tile in (columns, [system.irs.rows, columns[1]]):
        yield _parafac(system, tile, tile_count(*system.irs, tile) + 1)
    yield {"name": "grouped", "tile": squares, "sounding": "best"}
    yield {"name": "grouped", "tile": columns, "sounding": "best"}
    # With one antenna at either end, the cut to rank one does nothing.
    yield {"name": "lskrf" if min(system.bs.size, system.ue.size) > 1 else "ls"}
    yield {"name": "lmmse"}
    if system.ue.size * system.ue_count > 1:
        yield {"name": "three_phase"}


def _parafac(system: System, tile: list[int], periods: int) -> Entry:
    few = tile_count(*system.irs, tile) <= _MOST_TILES_WITH_ERRORS
    fitting = {"iterations": _FEW_ITERATIONS, "counts_errors": few} | _trust(system)
    return {"name": "parafac", "tile": tile, "periods": periods} | fitting


def _trust(system: System) -> Entry:
    """With many streams, the measurement alone tends to give the better precoder."""
    return {"trusts_model": system.most_streams <= _MOST_STREAMS_TO_TRUST}


def _tile(system: System, most: int, tall: bool) -> list[int]:
    """The smallest tile of which there are at most so many: nearly square, or as much of a column as it takes."""
    rows, columns = 1, 1
    while tile_count(*system.irs, (rows, columns)) > most:
        if rows < system.irs.rows and (tall or rows <= columns or columns >= system.irs.columns):
            rows *= 2
        else:
            columns *= 2
    return _within(system, rows, columns)


def _within(system: System, rows: float, columns: float) -> list[int]:
    return [min(math.ceil(rows), system.irs.rows), min(math.ceil(columns), system.irs.columns)]


def _references(system: System) -> Entry:
    if system.oscillator.is_perfect:
        return {}
    return {"phase_reference_slots": max(16, round(8 * _period_slots(system) * system.uplink_share))}


def _lengths(system: System, entry: Entry) -> Iterator[Entry]:
    name, scheme = entry["name"], _scheme(entry)
    if name in ("omp", "serom", "lmmse") or (entry.get("tile", [1, 1]) == [1, 1] and name == "parafac"):
        yield from _scaled("periods", entry.get("periods", system.irs.size + 1), 2, 2 * system.irs.size + 2)
    if name in ("grouped", "parafac"):
        yield from _tilings(system, entry)
    if name == "parafac":
        yield from _scaled("periods", entry["periods"], 2, 2 * system.irs.size + 2)
    if name in SEARCHES:
        yield from _search_lengths(system, entry, scheme)


def _scaled(option: str, value: int, least: int, most: float) -> Iterator[Entry]:
    yield {option: min(2 * value, most)}
    yield {option: max(value // 2, least)}


def _tilings(system: System, entry: Entry) -> Iterator[Entry]:
    """Twice and half as many tiles, and as many of another shape. Each tile keeps its share of the periods."""
    rows, columns = _scheme(entry).tile
    for down, across in ((1, 0.5), (2, 1), (2, 0.5), (1, 2), (0.5, 1), (0.5, 2)):
        tile = _within(system, rows * down, columns * across)
        if entry["name"] == "grouped":
            yield {"tile": tile}
        else:
            growth = tile_count(*system.irs, tile) / tile_count(*system.irs, (rows, columns))
            periods = max(2, round((entry["periods"] - 1) * growth) + 1)
            yield _parafac(system, tile, periods) | {"trusts_model": entry.get("trusts_model", False)}


def _search_lengths(system: System, entry: Entry, scheme: Any) -> Iterator[Entry]:
    """A share is stepped only where that changes the number of patterns."""
    for share in (min(2 * scheme.training_share, 1), scheme.training_share / 2, scheme.training_share / 4):
        change = {"training_share": share}
        if _scheme(entry | change).pattern_count(system) != scheme.pattern_count(system):
            yield change
    if entry["name"] == "beam_sweep":
        whole = scheme.pattern_count(system) >= system.irs.size
        yield {"oversampling": (scheme.oversampling or 1) + whole}
    elif entry["name"] == "greedy":
        yield {"single_elements": not scheme.single_elements}
        yield {"rounds": 2 * (scheme.rounds or 2)}
    else:
        yield from ({"groups": groups} for groups in (1, 6))
        yield {"samples": 2 * (scheme.pattern_count(system) - 1) or 2}


def _memories(system: System, entry: Entry) -> Iterator[Entry]:
    every, blocks = entry.get("retrain_blocks", 1), system.episode_blocks
    if entry.get("phase_reference_slots"):
        yield {"phase_reference_slots": None}
    if entry["name"] == "static" and blocks > 1:
        yield {"retrain_blocks": blocks, "resound_blocks": 1 if system.doppler_hz else None}
    elif system.doppler_hz or entry["name"] in SEARCHES:
        for other in (max(every // 4, 1), -(-every // 2), min(2 * every, blocks)):
            yield {"retrain_blocks": other}


def _others(system: System, entry: Entry) -> Iterator[Entry]:
    name, scheme = entry["name"], _scheme(entry)
    if name == "omp":
        yield {"max_atoms": 64 if scheme.max_atoms == _FEW_ATOMS else _FEW_ATOMS}
    if name in ("omp", "parafac"):
        yield {"sounding": "best" if scheme.sounding == "once" else "once"}
        yield {"trusts_model": not scheme.trusts_model}
    if name == "grouped":
        yield {"sounding": "best" if scheme.sounding == "none" else "none"}
    if name == "serom":
        yield {"pseudo_inverse": not scheme.pseudo_inverse}
    if entry.get("phase_reference_slots"):
        yield from _scaled("phase_reference_slots", entry["phase_reference_slots"], 2, math.inf)
    if scheme.designed_elements(*system.irs) and min(system.bs.size, system.ue.size * system.ue_count) > 1:
        yield {"design": "closed_form"}
    if entry.get("retrain_blocks", 1) > 1 and system.doppler_hz:
        yield from ({"resound_blocks": every} for every in (2, None))


def _worth_trying(system: System, entries: list[Entry]) -> list[Entry]:
    """Each once and without its defaults, if it leaves time for data."""
    kept: list[Entry] = []
    for entry in map(_without_defaults, entries):
        interval = entry.get("retrain_blocks", 1) * system.timing.coherence_slots
        if entry not in kept and (entry["name"] == "static" or _slots(system, entry) <= _MOST_SHARE * interval):
            kept.append(entry)
    return kept


def _slots(system: System, entry: Entry) -> float:
    """A forecast of the training's length."""
    patterns = _scheme(entry).pattern_count(system)
    if entry["name"] == "greedy":
        return patterns * adaptive_slots(system, 1)
    if entry["name"] == "three_phase":
        return (1 + (system.ue.size * system.ue_count - 1) / system.bs.size) * system.irs.size * listed_slots(system, 1)
    return patterns * (listed_slots(system, 1) if entry["name"] in SEARCHES else _period_slots(system))


def _period_slots(system: System) -> float:
    return listed_slots(system, system.ue.size)


def _scheme(entry: Entry) -> Any:
    options = {key: value for key, value in entry.items() if key != "name" and key not in _ENTRY_DEFAULTS}
    return _SCHEMES[entry["name"]](**{key: tuple(value) if key == "tile" else value for key, value in options.items()})


def _without_defaults(entry: Entry) -> Entry:
    fields = _SCHEMES[entry["name"]].model_fields
    defaults = _ENTRY_DEFAULTS | {key: field.default for key, field in fields.items()}
    defaults = {key: list(value) if isinstance(value, tuple) else value for key, value in defaults.items()}
    return {key: value for key, value in entry.items() if key == "name" or value != defaults[key]}
