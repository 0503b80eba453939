"""Running a scenario's schemes on real devices, with the emulator's own BS and training session."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from testbed.base.errors import as_run_error
from testbed.base.randomness import Seeds
from testbed.campaign.results import Results
from testbed.campaign.rows import Failure, stored_name
from testbed.campaign.runner import Listener, Progress, writing_to
from testbed.campaign.store.database import STORE_NAME, Store
from testbed.campaign.store.folder import claimed, stored_run
from testbed.campaign.store.writing import write_description, write_tables
from testbed.campaign.tasks import BlasLimit
from testbed.drivers.base import DeviceError
from testbed.emulator.bs.front_end import T, Waits
from testbed.emulator.bs.station import BaseStation
from testbed.emulator.records.columns import COLUMNS
from testbed.lab.devices import Devices, WallSpan, opened
from testbed.lab.front_end import BenchRadio, power_dbm
from testbed.lab.plan import bench_plan, bench_point, recorded_setup
from testbed.lab.recording import REFERENCE, ReadingsToRepeat, readings_in, recording_in
from testbed.phy.surface.commands import Command
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.session.observer import Observer
from testbed.session.session import TrainingSession
from testbed.session.soundings import Pattern


class BenchRun(NamedTuple):
    """`trainings` has each scheme's last, and the times are the medians of a command and of a reading."""

    results: Results
    trainings: dict[str, list[WallSpan]]
    command_s: float
    reading_s: float


def run_bench(scenario: Scenario, folder: Path, resume: bool, listener: Listener) -> BenchRun:
    """Measure the rows that the folder lacks. A scheme that raises is a failure, and a device that does stops all."""
    point = bench_point(scenario)
    plan, bench = bench_plan(scenario, point), point.settings.bench
    assert bench is not None
    with ExitStack() as held:
        # A new folder is begun only once the devices answer. An old one is put in order whether or not they do.
        drivers = None if (folder / STORE_NAME).exists() else held.enter_context(opened(bench))
        store = held.enter_context(claimed(folder, plan, scenario.settings, resume))
        held.enter_context(writing_to(folder))
        if store.plan:
            plan = plan.after(store.plan, store.origins(), ())
        for warning in plan.warnings:
            listener.warn(warning)
        store.begin(plan)
        write_description(folder, scenario, Results(store, folder))
        held.callback(lambda: write_tables(folder, Results(store, folder)))
        held.callback(store.leave_spare)
        journal = held.enter_context(recording_in(folder, recorded_setup(point)))
        measuring = _Measuring(point, store, listener)
        if not Results(store, folder).complete:
            replay = ReadingsToRepeat(journal.earlier, measuring.is_unfinished)
            measuring.run(Devices(drivers or held.enter_context(opened(bench)), point.system, journal, replay))
    readings = readings_in(folder)
    command_s = np.median(readings["command_s"][readings["command_s"] > 0])
    results = Results(stored_run(folder), folder)
    return BenchRun(results, measuring.trainings, float(command_s), float(np.median(readings["reading_s"])))


class _SchemeOnBench:
    """One scheme through one episode. It keeps its memory and its pattern from block to block."""

    def __init__(self, point: Point, position: int, episode: int, read: Callable[[int, Command], np.ndarray]) -> None:
        entry = point.settings.schemes[position]
        self._first_block = self._block = point.blocks_of(episode).start
        stated = point.built_episode(entry, episode).session
        known = {name: stated.observer.side_information(name) for name in entry.scheme.known_names()}
        stated.strategy.designer.prepare()
        strategy, seeds = stated.strategy._replace(precodes=False), Seeds(point.settings.seed, self._first_block)
        self._session = TrainingSession(stated.system, strategy, seeds, Observer(known))
        self._radio = BenchRadio(stated.system, lambda command: read(self._block, command))
        self._station = BaseStation(self._session, self._radio)
        self._pattern: Pattern | None = None

    def pattern(self, block: int) -> Pattern:
        """That of the data in this block, after a training if one is due. No training is cut short by a block's end."""
        place, self._block = block - self._first_block, block
        if self._pattern is None or place % self._session.strategy.retrain_blocks == 0:
            self._radio.slot = max(self._radio.slot, place * self._session.system.timing.coherence_slots)
            beamforming = _at_once(self._station.train())
            _at_once(self._radio.serve(beamforming))
            self._pattern = beamforming.pattern
        return self._pattern


class _Measuring:
    """In each block the reference is read, and then each scheme trains and has its pattern read."""

    def __init__(self, point: Point, store: Store, listener: Listener) -> None:
        self.trainings: dict[str, list[WallSpan]] = {}
        self._point = point
        self._store = store
        self._listener = listener
        assert store.plan is not None
        self._positions = store.plan.running_at(0)
        self._total = store.plan.rows
        self._done = {(row["scheme"], row["block"]) for row in store.rows(())}

    def is_unfinished(self, block: int) -> bool:
        """Whether the block's episode lacks a row."""
        return bool(self._unfinished(block // self._point.settings.episode_blocks))

    def run(self, devices: Devices) -> None:
        point = self._point
        level_0 = point.system.code.command(np.ones(point.system.irs.size, dtype=complex))
        with BlasLimit() as blas:
            for episode in range(point.settings.blocks // point.settings.episode_blocks):
                contenders = {
                    position: _SchemeOnBench(point, position, episode, partial(self._read, devices, position))
                    for position in self._unfinished(episode)
                }
                blas.renew()
                for block in point.blocks_of(episode):
                    if contenders:
                        reference_dbm = power_dbm(devices.read(block, REFERENCE, level_0), point.system)
                    for position, contender in list(contenders.items()):
                        if not self._measure(devices, contender, position, block, reference_dbm):
                            del contenders[position]

    def _unfinished(self, episode: int) -> list[int]:
        """The positions of the schemes that lack its last row."""
        last = self._point.blocks_of(episode)[-1]
        return [position for position in self._positions if (position, last) not in self._done]

    def _read(self, devices: Devices, position: int, block: int, command: Command) -> np.ndarray:
        label = self._point.settings.schemes[position].label
        self._listener.watch(Progress(len(self._done), self._total, f"{label}, reading {devices.readings + 1}"))
        return devices.read(block, position, command)

    def _measure(
        self, devices: Devices, contender: _SchemeOnBench, position: int, block: int, reference_dbm: float
    ) -> bool:
        """Store the scheme's row, or else its failure."""
        label = self._point.settings.schemes[position].label
        devices.take_spans()
        try:
            pattern = contender.pattern(block)
        except DeviceError:
            raise
        except (Exception, SystemExit) as error:
            self._store.add([], [Failure(0, position, block, str(as_run_error(error))[:2000])])
            return False
        readings, spans = devices.readings, devices.take_spans()
        if readings:
            self.trainings[label] = spans
        dbm = power_dbm(devices.read(block, position, pattern.command), self._point.system)
        if (position, block) not in self._done:
            self._keep_row(position, block, [dbm, dbm - reference_dbm, readings, sum(span.seconds for span in spans)])
        return True

    def _keep_row(self, position: int, block: int, values: list[float]) -> None:
        measured = {stored_name(place): value for place, value in enumerate(values)}
        self._store.add([dict.fromkeys(COLUMNS) | {"point": 0, "scheme": position, "block": block} | measured], [])
        self._done.add((position, block))


def _at_once(steps: Waits[T]) -> T:
    """On a bench the waits are the drivers' own, so nothing is yielded."""
    try:
        next(steps)
    except StopIteration as finished:
        return finished.value
    raise AssertionError("a bench has no events to wait for")
