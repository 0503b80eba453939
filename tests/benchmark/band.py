"""The benchmark's part on a band: how time and memory grow with the subbands."""

from collections.abc import Iterator
from functools import partial

from tests.benchmark.figures import Bench, Figure, milliseconds, ratios
from tests.benchmark.probes import commands, scenario


def _on(subbands: int, blocks: int) -> dict[str, object]:
    settings = {"ue": {"array": [2, 2]}, "channel": {"model": "cdl"}, "precoder": "waterfilling"}
    return scenario("large", blocks, ["perfect", "obo", "serom", "lskrf"], ofdm={"subbands": subbands}, **settings)


def band(bench: Bench) -> Iterator[Figure]:
    for label, probe in bench.emulators.items():
        more, fewer = bench.interleaved(partial(probe.emulator, _on(120, 1)), partial(probe.emulator, _on(12, 4)))
        name = f"A block on 120 subbands {label}, against 12"
        yield Figure(name, milliseconds(more), milliseconds(fewer), ratios(more, fewer), "at most", 12)
    least, fewer, more = (commands([_on(subbands, 2)]).peak_mb for subbands in (1, 24, 240))
    name = "Memory that 240 subbands add to one, against 24"
    yield Figure(
        name, f"{more - least:.0f} MB", f"{fewer - least:.0f} MB", [(more - least) / (fewer - least)], "at most", 12
    )
