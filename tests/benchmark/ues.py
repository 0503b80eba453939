"""The benchmark's part on several UEs: how time and memory grow with their number."""

from collections.abc import Iterator
from functools import partial

from tests.benchmark.figures import Bench, Figure, milliseconds, ratios
from tests.benchmark.probes import commands, scenario

_MOST_GROWTH = 15


def _of(count: int, blocks: int, **settings: object) -> dict[str, object]:
    """The block is long enough for 20 UEs to finish every training."""
    settings |= {"ue": {"array": [1, 2], "count": count}, "frame": {"coherence_slots": 12_000}}
    return scenario("large", blocks, ["perfect", "obo", "serom", "lskrf"], **settings)


def ues(bench: Bench) -> Iterator[Figure]:
    for label, probe in bench.emulators.items():
        for few in 1, 2:
            runs = partial(probe.emulator, _of(10 * few, 1)), partial(probe.emulator, _of(few, 8))
            more, fewer = bench.interleaved(*runs)
            name = f"A block of {10 * few} UEs {label}, against {few}"
            yield Figure(name, milliseconds(more), milliseconds(fewer), ratios(more, fewer), "at most", _MOST_GROWTH)
    least = commands([_of(1, 2)]).peak_mb
    fewer, more = (commands([_of(count, 2, ofdm={"subbands": 12})]).peak_mb - least for count in (2, 20))
    name = "Memory that 20 UEs on a band add to the narrowband link, against 2"
    yield Figure(name, f"{more:.0f} MB", f"{fewer:.0f} MB", [more / fewer], "at most", _MOST_GROWTH)
