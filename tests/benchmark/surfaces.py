"""The benchmark's part on real surfaces: what tiles, states and coupling add to a block."""

from collections.abc import Iterator
from functools import partial

from tests.benchmark.figures import Bench, Figure, milliseconds, ratios
from tests.benchmark.probes import scenario

_STATES = [{"phase_deg": 0, "gain_db": -5.2}, {"phase_deg": 92, "gain_db": -4.8}]
_BUILT = {
    "measured states": ({"states": _STATES}, 1.3),
    "tiles and measured states": ({"states": _STATES, "tile": [2, 1]}, 1.3),
    "coupling": ({"coupling": "dipoles"}, 5),
}


def surfaces(bench: Bench) -> Iterator[Figure]:
    probe, plain = next(iter(bench.emulators.values())), {"array": [8, 16], "phase_bits": 1}
    for scheme in ("ls", "greedy"):
        panels = [plain, *(plain | keys for keys, _ in _BUILT.values())]
        jobs = [scenario("small", 40, [scheme], irs=irs, frame={"coherence_slots": 2400}) for irs in panels]
        ideal, *built = bench.interleaved(*(partial(probe.emulator, settings) for settings in jobs))
        for (name, (_, most)), times in zip(_BUILT.items(), built, strict=True):
            name = f"A block of `{scheme}` on 128 elements with {name}, against an ideal surface"
            yield Figure(name, milliseconds(times), milliseconds(ideal), ratios(times, ideal), "at most", most)
