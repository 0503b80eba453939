"""The contract suite: what every scheme, designer and channel model must survive, built in or not."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from testbed.base.component import Component
from testbed.base.errors import RunError
from testbed.campaign.checks.expectations import Verdict
from testbed.campaign.rows import Row
from testbed.campaign.tasks import BlasLimit, Outcome, Task
from testbed.campaign.workers.packing import pack, unpack
from testbed.campaign.workers.processes import Processes
from testbed.channel.base import ChannelModel
from testbed.channel.models.rician import Rician
from testbed.channel.realisation import LinkPowers
from testbed.channel.source import ChannelSource
from testbed.design.base import Designer
from testbed.emulator.records.columns import METRICS
from testbed.scenario.point import Point
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.scenario.validate.refusals import refusal_of
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import Link
from testbed.schemes.paper.obo import Obo
from testbed.session.checks import NeedsOffState

_SINGLE_PATH = {"nlos_paths": 0}
_STATES = [{"phase_deg": 0, "gain_db": -5}, {"phase_deg": 100, "gain_db": -3}]
_CASES: dict[str, dict[str, Any]] = {
    "the small set-up": {"irs": {"array": (2, 4)}},
    "fewer BS than UE antennas": {"bs": {"array": (1, 2)}, "ue": {"array": (2, 3)}},
    "one antenna at each end": {"bs": {"array": (1, 1)}, "ue": {"array": (1, 1)}},
    "one row of elements": {"irs": {"array": (1, 5)}},
    "one column of elements": {"irs": {"array": (5, 1)}},
    "one element": {"irs": {"array": (1, 1)}},
    "1-bit phases": {"irs": {"phase_bits": 1}},
    "continuous phases": {"irs": {"phase_bits": None}},
    "-50 dBm": {"bs": {"power_dbm": -50}, "precoder": "waterfilling"},
    "250 dBm": {"bs": {"power_dbm": 250}},
    "rank-one links at 250 dBm": {
        "bs": {"power_dbm": 250},
        "channel": {"ub": _SINGLE_PATH, "ib": _SINGLE_PATH, "ui": _SINGLE_PATH},
    },
    "no direct link": {"script": [{"action": "block_link", "link": "ub"}]},
    "no link at all": {"script": [{"action": "block_link", "link": link} for link in ("ub", "ib", "ui")]},
    "uplink data while moving": {"frame": {"data": "uplink"}, "channel": {"speed_mps": 10}},
    "every cost": {
        "irs": {"settle_slots": 2},
        "frame": {"turnaround_slots": 1, "compute_slots": 5},
        "control": {"band": "in", "latency_slots": 1, "bits_per_slot": 16, "stored_patterns": True},
        "feedback": {"mode": "analog"},
    },
    "no off state": {"irs": {"can_switch_off": False}, "feedback": {"mode": "air"}, "max_streams": 1},
    "episodes in a TDD cell": {
        "episode_blocks": 3,
        "frame": {
            "coherence_slots": 700,
            "tdd": {"symbols": 4, "special": (2, 1, 1)},
            "data": "both",
            "think_slots": 1,
        },
        "channel": {"speed_mps": 1.4},
        "receiver": {"mode": "pilots"},
    },
    "a band": {"ofdm": {"subbands": 3, "pilot_ports": 3}, "feedback": {"mode": "analog"}},
    "one subband while moving": {
        "ofdm": {"subbands": 1},
        "ue": {"array": (1, 1)},
        "channel": {"speed_mps": 10},
        "feedback": {"mode": "air"},
    },
    "tiles and measured states on a band": {"irs": {"tile": (2, 1), "states": _STATES}, "ofdm": {"subbands": 2}},
    "coupled elements while moving": {"irs": {"spacing": 0.25, "coupling": {}}, "channel": {"speed_mps": 10}},
    "power reports, from lists of patterns": {
        "measurement": {"mode": "power", "pilots": 2, "delay_slots": 3},
        "control": {"latency_slots": 2, "pattern_lists": True},
    },
    "two UEs": {"ue": {"count": 2, "array": (1, 2)}, "feedback": {"mode": "air"}},
    "three UEs on a band, one of them cut off": {
        "ue": {"count": 3, "array": (1, 1)},
        "ofdm": {"subbands": 2},
        "script": [{"action": "block_link", "link": link, "ue": 0} for link in ("ub", "ui")],
    },
}
_COHERENCE_SLOTS = 2000
_SURFACE = (2, 3)


def contract_verdicts(component: Component) -> Iterator[Verdict]:
    """A verdict for each case. A designer is tried on OBO's noisy estimates, and a channel model under OBO."""
    points = {case: point for case, keys in _CASES.items() if (point := _point(component, keys))}
    if not points:
        yield Verdict("any case", "finite and repeatable", "not tried: it refuses them all with these options", True)
    for case, point in points.items():
        yield _verdict(case, "finite and repeatable", _run_twice, point)
    point = _point(component, {})
    if point:
        yield _verdict("in a worker", "the same rows", _run_in_worker, point)
        if isinstance(component, ChannelModel):
            yield _verdict("motion", "starts at the drawn matrices", _check_motion, point)
        else:
            yield _verdict("stored patterns", "fixed in advance", _compare_fixed_patterns, _with_episodes(point))
    point = _point(component, _CASES["a band"])
    if point and isinstance(component, ChannelModel):
        yield _verdict("motion on a band", "starts at the drawn matrices", _check_motion, point)


def _point(component: Component, keys: dict[str, Any]) -> Point | None:
    """None for a case that the component turns down."""
    scheme, design = (component if isinstance(component, kind) else None for kind in (Scheme, Designer))
    entry = SchemeEntry(label=component.name, scheme=scheme or Obo(), design=design)  # type: ignore[arg-type]
    frame = {"coherence_slots": _COHERENCE_SLOTS} | keys.get("frame", {})
    irs = {"array": _SURFACE} | keys.get("irs", {})
    channel: ChannelModel = Rician(**keys.get("channel", {}))
    if isinstance(component, ChannelModel):
        channel = component.model_copy(update={"speed_mps": channel.speed_mps * component.can_move})
    settings = Document.model_validate(keys | {"frame": frame, "irs": irs, "channel": channel, "schemes": [entry]})
    if entry.design and entry.design.refusal(settings.irs.tiling.controls.size, settings.irs.phase_bits):
        return None
    if entry.design and settings.ue.count > 1 and not entry.design.serves_several_ues:
        return None
    nodes = settings.bs, settings.ue, settings.irs
    source = ChannelSource.open(channel, settings.arrays, settings.seed, nodes=nodes, band=settings.ofdm)
    return None if refusal_of(entry.scheme, settings, source) else Point({}, settings, source)


def _verdict(case: str, expected: str, trial: Any, point: Point) -> Verdict:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            trial(point)
    except RunError as error:
        if str(error).startswith(NeedsOffState.__name__):
            return Verdict(case, expected, "not tried: its data pattern needs an off state", True)
        if "measurement.mode is power" in str(error):
            return Verdict(case, expected, "not tried: it needs samples", True)
        return Verdict(case, expected, str(error), False)
    return Verdict(case, expected, "as expected", True)


def _with_episodes(point: Point) -> Point:
    return replace(point, settings=point.settings.model_copy(update={"episode_blocks": 2}))


def _rows(point: Point, episode: int) -> list[Row]:
    return [_metrics(result.columns()) for result in point.episode(point.settings.schemes[0], episode)]


def _metrics(row: Row) -> Row:
    return {name: row[name] for name in METRICS}


def _run_twice(point: Point) -> None:
    first, other, again = (_rows(point, episode) for episode in (0, 1, 0))
    # Without an off state or a free choice of direction, a training that fits elsewhere may rightly not.
    may_overrun = point.system.timing.tdd or not point.system.can_switch_off
    for row in first + other:
        if row["rate"] is None and not may_overrun:
            raise RunError(f"training did not finish in {_COHERENCE_SLOTS} slots")
        if not all(value is None or math.isfinite(value) for value in row.values()):
            raise RunError(f"a result is not finite: {row}")
    if first != again:
        raise RunError("a rerun of a block differs: keep state only in link.memory, and draw only from random()")


def _run_in_worker(point: Point) -> None:
    """A plugin goes to a real process. What is built in is there already, and need only survive the packing."""
    task, outcomes = Task(0, point, {0: [0]}), list[Outcome]()
    with closing(Processes(1)) as worker, BlasLimit() as blas:
        if task.plugins:
            worker.submit(task)
        else:
            outcomes.append(unpack(pack(task)).run(blas))
        while not outcomes:
            outcomes += worker.finished()
        here, there = task.run(blas), outcomes[0]
    if there.failures:
        raise RunError(there.failures[0].message)
    if list(map(_metrics, here.rows)) != list(map(_metrics, there.rows)):
        raise RunError("a copy sent to a worker gives other results: keep no state outside the options")


def _check_motion(point: Point) -> None:
    model = point.channel.model
    drawn = replace(point.channel, model=model.model_copy(update={"speed_mps": 10.0 * model.can_move})).realise(0)
    start = drawn.sample(0, LinkPowers())
    if not all(np.allclose(*pair, rtol=1e-6, atol=0) for pair in ((start.h_ub, drawn.h_ub), (start.h_ui, drawn.h_ui))):
        raise RunError("motion(0) must give the h_ub and h_ui of the Realisation")


def _compare_fixed_patterns(point: Point) -> None:
    """The same episode on two channels: whatever is declared as fixed must not differ."""
    entry, asked = point.settings.schemes[0], []
    for seed in (1, 2):
        fixed: list[Any] = []
        asked.append(fixed)
        spy = _Spy(scheme=entry.scheme.fresh(), note=fixed.extend)
        other = replace(point, channel=replace(point.channel, seed=seed))
        list(other.episode(entry.model_copy(update={"scheme": spy}), 0))
    if not all(np.array_equal(*pair) for pair in zip(*asked, strict=False)):
        raise RunError("a pattern that depends on the channel is in the first request, or is marked fixed=True")


class _Spy(Scheme):
    """Passes a scheme's requests on, and notes the patterns that the controller could store."""

    scheme: Scheme
    note: Callable[[Any], None]

    @property
    def surface_mode(self) -> Any:  # type: ignore[override]
        return self.scheme.surface_mode

    def is_joint(self) -> bool:  # type: ignore[override]
        return self.scheme.is_joint()

    def known_names(self) -> tuple[str, ...]:
        return self.scheme.known_names()

    def train(self, link: Link) -> Training:
        remembers = bool(link.memory)
        training, reply = self.scheme.train(link), None
        while True:
            try:
                asked: Any = training.send(reply)
            except StopIteration as finished:
                return finished.value
            first, reply = reply is None and not remembers, (yield asked)
            for request in asked if isinstance(asked, list | tuple) else [asked]:
                if first or request.fixed:
                    self.note(np.array(request.patterns, ndmin=2))
