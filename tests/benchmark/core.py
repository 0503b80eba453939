"""The benchmark's parts on the paper's system: against the plain scripts, on two workers, and as sizes grow."""

from collections.abc import Iterator
from functools import partial

from tests import baseline_band
from tests.benchmark.figures import Bench, Figure, milliseconds, per_second, ratios
from tests.benchmark.probes import commands, scenario

# For each set-up: its name, the blocks of the script, and the blocks and the target with numba and without.
# The blocks make runs of about the same length.
_AGAINST_SCRIPTS = {
    "large": ("Large set-up", 10, [(30, 4), (15, 1)]),
    "small": ("Small set-up", 300, [(400, 1), (300, 1.1)]),
    "band": ("Band of 24 subbands", 4, [(16, 4), (6, 1.2)]),
}
_ON_THE_BAND = {"schemes": baseline_band.SCHEMES, "ofdm": {"subbands": baseline_band.SUBBANDS}}


def speed(bench: Bench) -> Iterator[Figure]:
    for setup, (title, blocks, runs) in _AGAINST_SCRIPTS.items():
        settings = {"precoder": "equal"} | (_ON_THE_BAND if setup == "band" else {})
        probes = zip(bench.emulators.values(), runs, strict=True)
        jobs = [partial(probe.emulator, scenario(setup, count, **settings)) for probe, (count, _) in probes]
        script, *emulated = bench.interleaved(partial(bench.script.script, setup, blocks), *jobs)
        for label, times, (_, target) in zip(bench.emulators, emulated, runs, strict=True):
            name = f"{title} {label}, against the plain script"
            yield Figure(name, per_second(times), per_second(script), ratios(script, times), "at least", target)


def workers(bench: Bench) -> Iterator[Figure]:
    blocks, shared, apart = 300, [], []
    for _ in range(min(bench.rounds, 2)):
        shared.append(commands([scenario("large", blocks)], workers=2))
        apart.append(commands([scenario("large", blocks // 2, seed=seed) for seed in (0, 1)]))
    together, alone = ([usage.seconds / blocks for usage in runs] for runs in (shared, apart))
    name = "Two workers, against two independent processes"
    yield Figure(name, per_second(together), per_second(alone), ratios(alone, together), "at least", 0.9)
    for label, runs in ("one worker", apart), ("two workers", shared):
        peak = max(usage.peak_mb for usage in runs)
        yield Figure(f"Largest process of a large run, {label}", f"{peak:.0f} MB", "", [peak], "under", 400, " MB")


def scaling(bench: Bench) -> Iterator[Figure]:
    probe = next(iter(bench.emulators.values()))
    wide = scenario("large", 10, ["spac"], irs={"array": [32, 40], "phase_bits": 4})
    more, fewer = bench.interleaved(*(partial(probe.emulator, s) for s in (wide, scenario("large", 60, ["spac"]))))
    name = "SPAC with 32x40 elements, against 8x16"
    yield Figure(name, milliseconds(more), milliseconds(fewer), ratios(more, fewer), "under", 12)
    short, long = (commands([scenario("large", blocks)]).peak_mb for blocks in (25, 250))
    name = "Memory for 250 large blocks, against 25"
    yield Figure(name, f"{long:.0f} MB", f"{short:.0f} MB", [long / short], "under", 1.2)


def exhaustive(bench: Bench) -> Iterator[Figure]:
    probe = next(iter(bench.emulators.values()))
    for precoder in "equal", "waterfilling":
        settings = scenario("tiny", 4, ["perfect"], design={"method": "exhaustive"}, precoder=precoder)
        (times,) = bench.interleaved(partial(probe.emulator, settings))
        name = f"Exhaustive search of the tiny set-up, `{precoder}`"
        yield Figure(name, milliseconds(times), "", [1e3 * seconds for seconds in times], "under", 1000, " ms")


def path_fit(bench: Bench) -> Iterator[Figure]:
    rich = {"model": "cdl"} | {link: {"profile": "C"} for link in ("ub", "ib", "ui")}
    for label, probe in bench.emulators.items():
        for channel, settings, blocks, target in ("the paper's channel", {}, 20, 5), ("CDL-C", rich, 6, 20):
            pair = (
                scenario("large", count, [scheme], precoder="waterfilling", channel=settings)
                for scheme, count in (("path_fit", blocks), ("serom", 20))
            )
            fitted, serom = bench.interleaved(*(partial(probe.emulator, one) for one in pair))
            name = f"Large `path_fit` block on {channel} {label}, against SEROM"
            yield Figure(name, milliseconds(fitted), milliseconds(serom), ratios(fitted, serom), "at most", target)

            for arrays, ue in ("Large", [4, 4]), ("Two-antenna", [1, 2]):
                keys = {"precoder": "waterfilling", "channel": settings, "ue": {"array": ue}}
                # A narrowband block that needs the scattering fit takes ten times as long, so a few would mislead.
                bands = (
                    scenario("large", 3, ["path_fit"], ofdm={}, **keys),
                    scenario("large", blocks, ["path_fit"], **keys),
                )
                wide, narrow = bench.interleaved(*(partial(probe.emulator, one) for one in bands))
                name = f"{arrays} `path_fit` block with 24 subbands on {channel} {label}, against one"
                yield Figure(name, milliseconds(wide), milliseconds(narrow), ratios(wide, narrow), "at most", 5)

        # The first searches are counted too, so this bounds a settled block from above.
        walking = {"precoder": "waterfilling", "channel": {"speed_mps": 1.4}, "episode_blocks": 50}
        walking["receiver"] = {"mode": "pilots"}
        both = (
            scenario("large", 100, ["path_track"], frame={"coherence_slots": 100}, **walking),
            scenario("large", 20, ["serom"], precoder="waterfilling"),
        )
        tracked, serom = bench.interleaved(*(partial(probe.emulator, one) for one in both))
        name = f"Large `path_track` block of a walking UE {label}, against SEROM"
        yield Figure(name, milliseconds(tracked), milliseconds(serom), ratios(tracked, serom), "at most", 2)
