"""The Python interface: load a scenario, run it, and read or draw the results."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from testbed.base.component import PlotStyle  # noqa: F401
from testbed.base.errors import InputError, RunError
from testbed.base.extras import from_extra
from testbed.base.names import unknown_label
from testbed.campaign.checks.contract import contract_verdicts
from testbed.campaign.reports import failure_report, left_out_lines
from testbed.campaign.results import Results, matches
from testbed.campaign.runner import Listener, run_campaign
from testbed.campaign.store.folder import default_folder, stored_run
from testbed.campaign.store.migration import migrated_scenario
from testbed.campaign.tasks import BlasLimit
from testbed.campaign.training.untrained import untrained_lines
from testbed.channel.base import ChannelModel, ImportedModel, Scene  # noqa: F401
from testbed.channel.realisation import Realisation  # noqa: F401
from testbed.design.base import Designer, DesignProblem  # noqa: F401
from testbed.drivers.base import ReceiverDriver, SurfaceDriver  # noqa: F401
from testbed.metrics.base import Metric  # noqa: F401
from testbed.metrics.block import EmulatedBlock
from testbed.scenario.choosing import checked_block, chosen_entry
from testbed.scenario.convert.where import as_swept
from testbed.scenario.emulated_block import emulate_block
from testbed.scenario.load import load_scenario
from testbed.scenario.plugins import Plugin, load_catalogue
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.document import SchemeEntry
from testbed.schemes.base import Scheme
from testbed.schemes.link import Link  # noqa: F401
from testbed.schemes.policy import PolicyScheme  # noqa: F401
from testbed.schemes.requests import Estimate, Periods, Pilots, Powers  # noqa: F401

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from testbed.campaign.tuning.outcome import Tuning
    from testbed.lab.serving.server import Addresses
    from testbed.lab.twin_file import TwinFile
    from testbed.scenario.environment import SurfaceEnvironment
    from testbed.views.figures import CaptionedFigure

Source = str | Path | Mapping[str, Any]


def load(
    source: Scenario | Source, overrides: Mapping[str, Any] | Sequence[str] | None = (), plugins: Iterable[Plugin] = ()
) -> Scenario:
    """A checked scenario from a file, a bundled name, a mapping or another scenario.

    An InputError holds all its mistakes. `overrides` maps dotted keys to values, and `plugins` holds component
    classes and Python files. For example: load("paper_small", {"blocks": 10, "bs.power_dbm": 40}).
    """
    listed: list[Plugin] = [plugins] if isinstance(plugins, str | Path | type) else list(plugins)
    if isinstance(source, Scenario):
        listed += source.catalogue
        source = source.to_vary()
    changes = [overrides] if isinstance(overrides, str) else overrides or ()
    return load_scenario(source, changes, load_catalogue(listed), migrated_scenario)


def run(
    scenario: Scenario | Source,
    out: str | Path | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    redo: str | Sequence[str] = (),
) -> Results:
    """Run a scenario, or anything that `load` takes. Nothing is written unless `out` names a folder.

    If a scheme raises, so does this, with a RunError whose `results` hold all the other rows. A script that asks
    for several workers must call it under `if __name__ == "__main__":`. `redo` resumes, but runs the
    schemes with these labels from the start.
    """
    workers = _checked_workers(workers)
    labels = [redo] if isinstance(redo, str) else list(redo)
    resume = resume or bool(labels)
    if resume and out is None:
        raise InputError("resume needs the folder of the run: give out")
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    known = [entry.label for entry in loaded.settings.schemes]
    if unknown := [unknown_label(str(label), known) for label in labels if label not in known]:
        raise InputError(*unknown)
    caller = sys._getframe(1)

    def warn(warning: object, kind: str = "warning") -> None:
        """As `warnings.warn`, from any depth, and again for each run."""
        place = caller.f_code.co_filename, caller.f_lineno, caller.f_globals.get("__name__", "<string>")
        warnings.warn_explicit(f"irs-testbed {kind}: {warning}", UserWarning, *place)

    for note in loaded.catalogue.notes:
        warn(note, "note")
    for warning in loaded.warnings:
        warn(warning)
    folder = None if out is None else Path(out)
    results = run_campaign(loaded, folder, workers, scheduler, resume, labels, Listener(warn=warn))
    for line in [*results.plan.worker_notes, *left_out_lines(results), *untrained_lines(results.untrained)]:
        warn(line, "note")
    return _unless_failed(results, failure_report(results))


def tune(
    scenario: Scenario | Source,
    out: str | Path | None = None,
    *,
    minutes: float = 4.5,
    workers: int = 1,
    resume: bool = False,
) -> "Tuning":
    """Choose each scheme's options, on other channels than the scenario's own. Only `out` is written, a YAML file.

    >>> tuning = tune({"blocks": 4, "irs": {"array": [1, 2]}, "schemes": ["obo"]})
    >>> tuning.entries[0].changes, tuning.scenario.settings.blocks
    ({}, 4)
    """
    from testbed.campaign.tuning.tuner import tune_scenario

    if resume and out is None:
        raise InputError("resume needs the file of the tuning: give out")
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    _warn_of(loaded)
    path = None if out is None else Path(out)
    tuning = tune_scenario(loaded, path, minutes, _checked_workers(workers), resume, Listener())
    for failure in tuning.failures:
        warnings.warn(f"irs-testbed warning: {failure}", stacklevel=2)
    return tuning


def emulate(
    scenario: Scenario | Source,
    scheme: str | Scheme | Mapping[str, Any] | None = None,
    block: int = 0,
    *,
    where: Mapping[str, Any] | None = None,
) -> EmulatedBlock:
    """Emulate one block as `run` would, and return its channel, observations, estimate, beamforming, row and trace.

    `scheme` is a label of the scenario, or anything that its `schemes` could list; it may be left out if there is only
    one. `where` picks the sweep point. The earlier blocks of the block's episode are run first.

    >>> block = emulate("paper_small", "serom", 3)
    >>> block.cascade.shape, block.observations[0].patterns.shape, block.row["block"]
    ((8, 8, 4), (6, 8), 3)
    """
    loaded, point, entry = _one_scheme(scenario, scheme, where)
    number = checked_block(point, block)
    _warn_of(loaded)
    (entry.design or point.settings.design).prepare()
    with BlasLimit() as blas:
        blas.renew()
        emulated = emulate_block(point, entry, number)
    for text in emulated.warnings:
        warnings.warn(f"irs-testbed warning: {text}", stacklevel=2)
    for text in emulated.notes:
        warnings.warn(f"irs-testbed note: {text}", stacklevel=2)
    return emulated


def dataset(
    scenario: Scenario | Source,
    scheme: str | Scheme | Mapping[str, Any] | None = None,
    workers: int = 1,
    *,
    where: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """What a scheme observes and the true channel, as arrays with a first axis of blocks. The rest is as for `emulate`.

    >>> data = dataset({"blocks": 3}, "serom")
    >>> data["patterns"].shape, data["uplink"].shape, data["cascade"].shape
    ((3, 6, 8), (3, 6, 8, 4), (3, 8, 8, 4))
    """
    from testbed.campaign.datasets.making import in_memory

    loaded, point, entry = _one_scheme(scenario, scheme, where)
    _warn_of(loaded)
    return in_memory(point, entry, _checked_workers(workers), Listener())


def environment(
    scenario: Scenario | Source,
    probes: int = 0,
    side_information: Sequence[str] = (),
    *,
    where: Mapping[str, Any] | None = None,
) -> "SurfaceEnvironment":
    """The scenario's episodes as a `gymnasium.Env`, in which an agent does what a `PolicyScheme`'s policy would."""
    from_extra("gymnasium", "rl", "testbed.environment")
    from testbed.scenario.environment import SurfaceEnvironment, agents_entry

    loaded, point, _ = _one_scheme(scenario, agents_entry(probes, side_information), where)
    _warn_of(loaded)
    return SurfaceEnvironment(point)


def bench(scenario: Scenario | Source, out: str | Path | None = None, *, resume: bool = False) -> Results:
    """Run a scenario's schemes on the devices of its section `bench`. The rest is as for `run`.

    Readings cannot be drawn again, so with no `out` they go to a new folder in results/.
    """
    from testbed.lab.bench import run_bench
    from testbed.lab.plan import bench_failures

    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    folder = default_folder(f"{loaded.settings.name}-bench", resume) if out is None else Path(out)
    listener = Listener(warn=lambda text: warnings.warn(f"irs-testbed warning: {text}", stacklevel=4))
    results = run_bench(loaded, folder, resume, listener).results
    return _unless_failed(results, bench_failures(results))


def serve(scenario: Scenario | Source, fast: bool = False) -> "AbstractContextManager[Addresses]":
    """In a `with`, the scenario's surface and receiver as devices, at its value's `port` and `resource`."""
    from testbed.lab.serving.server import serving

    return serving(scenario if isinstance(scenario, Scenario) else load(scenario), fast)


def fit(recording: str | Path, file: str | Path, *, blocks: int = 100, phase_bits: int | None = None) -> "TwinFile":
    """Save the twin of a recording, or of a bench's folder. The result's `channel` is the section that reads it."""
    from testbed.lab.twin_file import fit_file

    twin = fit_file(Path(recording), Path(file), blocks, phase_bits)
    for note in twin.notes:
        warnings.warn(f"irs-testbed note: {note}", stacklevel=2)
    return twin


def _unless_failed(results: Results, failures: list[str]) -> Results:
    if failures:
        error = RunError("\n".join(failures))
        error.results = results
        raise error
    return results


def _one_scheme(
    scenario: Scenario | Source, scheme: Any, where: Mapping[str, Any] | None
) -> tuple[Scenario, Point, SchemeEntry]:
    if isinstance(scenario, Mapping) and "schemes" not in scenario and scheme is not None:
        scenario, scheme = {**scenario, "schemes": [scheme]}, None
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    return chosen_entry(loaded, _point(loaded, {} if where is None else where), scheme)


def _checked_workers(workers: Any) -> int:
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    return int(workers)


def _warn_of(scenario: Scenario) -> None:
    """Give the scenario's notes and warnings to whoever called the public function."""
    for note in scenario.catalogue.notes:
        warnings.warn(f"irs-testbed note: {note}", stacklevel=3)
    for warning in scenario.warnings:
        warnings.warn(f"irs-testbed warning: {warning}", stacklevel=3)


def _point(scenario: Scenario, where: Mapping[str, Any]) -> Point:
    spelled = as_swept(where, [point.values for point in scenario.points], scenario.resolved()) if where else where
    found = [point for point in scenario.points if isinstance(where, Mapping) and matches(point.values, spelled)]
    if len(found) != 1:
        first = scenario.points[0].values
        example = f"such as where={first}" if first else "or none, as nothing is swept"
        raise InputError(f"where={where!r} matches {len(found)} sweep points: name exactly one, {example}")
    return found[0]


def open_results(folder: str | Path) -> Results:
    """The results in a run's folder, finished or not."""
    return Results(stored_run(Path(folder)), Path(folder))


def plot(
    results: Results | str | Path,
    metric: str = "effective_rate",
    *,
    x: str | None = None,
    schemes: Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    kind: str = "mean",
    size: str | None = None,
    math: bool = False,
    intervals: bool = True,
    percentile: float | None = None,
    skip_blocks: int = 0,
) -> "CaptionedFigure":
    """The matplotlib figure that the `plot` command would save, with the text for its `caption`.

    `kind` is "mean", "cdf", "winner" or "coverage". `x` is a swept key, a column or "block". `size` is "column" or
    "page" of an IEEE template. With `math`, what stands between $ signs in a label is mathematics.
    """
    from testbed.views.figures import draw
    from testbed.views.selection import Selection

    chosen = Selection.of(_opened(results, percentile, skip_blocks), metric, _listed(schemes), where)
    return draw(chosen, x, kind, size, math, intervals)


def table(
    results: Results | str | Path,
    metrics: str | Sequence[str] | None = None,
    *,
    x: str | None = None,
    schemes: Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    format: str = "markdown",
    math: bool = False,
    percentile: float | None = None,
    skip_blocks: int = 0,
) -> str:
    """The text that the `table` command would print, in "markdown" or "latex". By default it has `plot.metrics`.

    >>> print(table(run({"blocks": 2, "schemes": ["spac"]}), "pilot_slots").splitlines()[-1])
    | SPAC | 24 |
    """
    from testbed.views.tables.paper import tables_text, unprintable

    opened = _opened(results, percentile, skip_blocks)
    text = tables_text(opened, _listed(metrics), x, _listed(schemes), where or {}, format, math)
    for warning in unprintable(text):
        warnings.warn(f"irs-testbed warning: {warning}", stacklevel=2)
    return text


def timeline(
    scenario: Scenario | Source,
    schemes: str | Sequence[str] | None = None,
    block: int | range | None = None,
    *,
    episode: int | None = None,
    slots: range | None = None,
    where: Mapping[str, Any] | None = None,
    ue_lanes: bool = False,
    size: tuple[int, int] = (100, 40),
    format: str = "text",
) -> str:
    """The picture that the `timeline` command would draw in a terminal of `size` columns and lines.

    `schemes` are labels, by default all. `block` may be a range within one episode; with neither it nor `episode`,
    episode 0 is drawn. `where` picks the sweep point. `format` is "text", "ascii" or "svg".

    >>> print(timeline("tour", "serom", 3).splitlines()[0])
    tour, block 3: 200 slots of 35.7 us, 7.14 ms
    """
    from testbed.views.timeline.excerpt import Excerpt
    from testbed.views.timeline.printing import as_typed, renderer

    render = renderer(format, size)
    loaded = scenario if isinstance(scenario, Scenario) else load(scenario)
    point = _point(loaded, {} if where is None else where)
    labels = point.chosen(_listed(schemes))
    if episode is not None and not (isinstance(episode, Integral) and 0 <= episode <= 10**9):
        raise InputError(f"episode must be a whole number from 0 to {10**9}, not {episode!r:.80}")
    _warn_of(loaded)
    with BlasLimit() as blas:
        blas.renew()
        excerpt = Excerpt.of(point, labels, as_typed(block), episode, as_typed(slots), "")
    return render(lambda console: excerpt.drawn(console, ue_lanes))


def _opened(results: Results | str | Path, percentile: float | None, skip_blocks: int) -> Results:
    if not isinstance(results, Results | str | os.PathLike):
        raise InputError(f"give the Results of a run, or its folder, not {results!r:.80}")
    opened = results if isinstance(results, Results) else open_results(results)
    own = opened.statistic
    return opened.using(own.percentile if percentile is None else percentile, skip_blocks or own.skip_blocks)


def _listed(names: str | Sequence[str] | None) -> list[str]:
    """One name stands for a list of it."""
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"give a name or a list of names, not {names!r:.80}")
    return listed


def check_contract(component: Scheme | Designer | ChannelModel) -> None:
    """Put a component, with its options, through the contract suite. Raises RunError if it breaks it."""
    if not isinstance(component, Scheme | Designer | ChannelModel) or isinstance(component, ImportedModel):
        wanted = "a scheme, designer or drawn channel model with its options, as in MyScheme()"
        raise InputError(f"check_contract takes {wanted}: {component!r}")
    if broken := [verdict for verdict in contract_verdicts(component) if not verdict.passed]:
        raise RunError("\n".join(f"{verdict.subject}: {verdict.observed}" for verdict in broken))
