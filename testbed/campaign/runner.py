"""Running a scenario: hand out the missing blocks, and store each outcome as it arrives."""

import itertools
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from testbed.base.errors import RunError
from testbed.campaign.plan import RunPlan
from testbed.campaign.results import Results
from testbed.campaign.rows import SharedRows
from testbed.campaign.scheduler import Scheduler
from testbed.campaign.store.database import SPARE_NAME, STORE_NAME, Store
from testbed.campaign.store.disk import advice
from testbed.campaign.store.folder import claimed, stored_run
from testbed.campaign.store.origins import loaded_kernel
from testbed.campaign.store.writing import earlier_release, write_description, write_tables
from testbed.campaign.tasks import Outcome, Task, unheard
from testbed.campaign.training.trials import with_proven_causes
from testbed.campaign.workers.pools import Pool, ThisProcess
from testbed.design.ascent import kernel_name
from testbed.scenario.scenario import Scenario


class Progress(NamedTuple):
    """Rows done, rows in all, and what the run is waiting for, if it is not the work."""

    done: int
    total: int
    delay: str
    bound: str = ""
    """What to put before a total that is not known yet: `at most` or `about`."""


Watcher = Callable[[Progress], None]


class Listener(NamedTuple):
    """What a run tells as it goes. The scenario's own warnings are for its caller to give."""

    watch: Watcher = lambda progress: None
    warn: Callable[[str], None] = lambda warning: None
    working_on: Callable[[str], None] = lambda block: None


_NOBODY = Listener()


def run_campaign(
    scenario: Scenario,
    folder: Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    redo: Collection[str] = (),
    listener: Listener = _NOBODY,
) -> Results:
    """Run all that is missing, and the labels in `redo` anew. Blocks that raise are in the results' `failures`."""
    plan = RunPlan.of(scenario)
    episodes = sum(plan.blocks // length for length in plan.episode_blocks)
    with (
        _naming_the_block(listener) as listener,
        closing(open_pool(min(workers, episodes), scheduler, listener)) as pool,
    ):
        if folder is None:
            store = Store()
            store.begin(plan)
            _fill(scenario, pool, store, listener)
            return Results(store, None)
        with claimed(folder, plan, scenario.settings, resume) as store, writing_to(folder):
            if store.plan:
                plan = _continuing(plan, store, folder, redo)
                for warning in [*plan.warnings[len(scenario.warnings) :], *plan.worker_warnings]:
                    listener.warn(warning)
            store.begin(plan, redo=map(plan.labels.index, redo))
            write_description(folder, scenario, Results(store, folder))

            def warn_and_record(warning: str) -> None:
                listener.warn(warning)
                write_description(folder, scenario, Results(store, folder))

            _fill(scenario, pool, store, listener._replace(warn=warn_and_record))
            store.leave_spare()
            if store.in_spare:
                fix = "keep the two together, or close the program and resume to join them"
                listener.warn(
                    f"another program is reading {folder / STORE_NAME}, so the rows are in {SPARE_NAME}: {fix}"
                )
            write_tables(folder, Results(store, folder))
    return Results(stored_run(folder), folder)


@contextmanager
def _naming_the_block(listener: Listener) -> Iterator[Listener]:
    """The same listener, but that an interrupt gains a note of the block that has been running longest."""
    running, since = "", time.monotonic()

    def working_on(block: str) -> None:
        nonlocal running, since
        running, since = block, time.monotonic()
        listener.working_on(block)

    try:
        yield listener._replace(working_on=working_on)
    except KeyboardInterrupt as interrupt:
        if running:
            interrupt.add_note(f"It had been in {running} for {time.monotonic() - since:.0f} s.")
        raise


def open_pool(workers: int, scheduler: str | None, listener: Listener) -> Pool:
    """A run on one worker imports nothing that the others need."""
    if scheduler:
        from testbed.campaign.workers.cluster import Cluster

        return Cluster(scheduler, listener.warn, listener.working_on)
    if workers > 1:
        from testbed.campaign.workers.processes import Processes

        return Processes(workers, listener.working_on)
    return ThisProcess(listener.working_on)


def _continuing(plan: RunPlan, store: Store, folder: Path, redo: Collection[str]) -> RunPlan:
    assert store.plan is not None
    made = store.origins()
    if not store.plan.origins:
        release = {"release": earlier_release(folder)}
        made = {label: [origin | release for origin in origins] for label, origins in made.items()}
    if any(origin["kernel"] not in (None, kernel_name()) for origins in made.values() for origin in origins):
        # Only now is it worth loading the kernel here, to see which it really is.
        kernel = {"kernel": loaded_kernel()}
        plan = replace(plan, origins={label: [origins[0] | kernel] for label, origins in plan.origins.items()})
    return plan.after(store.plan, made, redo)


def _fill(scenario: Scenario, pool: Pool, store: Store, listener: Listener) -> None:
    scheduler = Scheduler(scenario, store)
    _run_tasks(scheduler, pool, store, listener)
    listener.working_on("")
    assert store.plan is not None
    if scheduler.stops:
        store.begin(replace(store.plan, stops=scheduler.stops), retry=False)
    costs = with_proven_causes(scenario, Results(store, None))
    if costs != store.plan.pattern_costs:
        store.begin(replace(store.plan, pattern_costs=costs), retry=False)


def _run_tasks(scheduler: Scheduler, pool: Pool, store: Store, listener: Listener) -> None:
    """Keep the workers busy, and store what they return, until no task is left."""
    running = 0

    def submit(tasks: Iterator[Task], most_running: int) -> None:
        nonlocal running
        for task in itertools.islice(tasks, max(0, most_running - running)):
            pool.submit(task)
            running += 1

    while True:
        total, bound = scheduler.total()
        listener.watch(Progress(scheduler.rows_done, total, pool.delay(), bound))
        workers = max(pool.workers, 1)
        submit(scheduler.due(workers), workers * pool.queued)
        submit(scheduler.ahead(workers), workers)
        if not running:
            return
        outcomes: list[Outcome] = []
        try:
            for outcome in pool.finished():
                outcomes.append(outcome)
        finally:
            for kernel in sorted({outcome.kernel for outcome in outcomes}):
                _keep([outcome for outcome in outcomes if outcome.kernel == kernel], kernel, store, listener)
        scheduler.receive(outcomes)
        running -= len(outcomes)


def _keep(outcomes: list[Outcome], kernel: str, store: Store, listener: Listener) -> None:
    assert store.plan is not None
    warnings = {text: label for outcome in outcomes for text, label in outcome.warnings.items()}
    if kernel != kernel_name() and kernel != loaded_kernel():
        fix = "install the same extras on every machine"
        warnings[f"a worker made rows with the {kernel} kernel, and this machine has the other: {fix}"] = ""
    new = unheard(warnings, store.plan.worker_warnings)
    rows = SharedRows()
    for outcome in outcomes:
        rows.extend(outcome.rows)
    failures = [failure for outcome in outcomes for failure in outcome.failures]
    store.add(rows, failures, new, kernel, {note for outcome in outcomes for note in outcome.notes})
    for warning in new:
        listener.warn(warning)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turns the disk's errors into a RunError with the fix."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise RunError(f"cannot write to {folder}: {advice(error, folder)}") from error
