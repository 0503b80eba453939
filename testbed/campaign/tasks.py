"""The unit of work: some episodes of one sweep point."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from threadpoolctl import threadpool_limits

from testbed.base.component import Component
from testbed.base.cpu import processor_name
from testbed.base.errors import RunError
from testbed.campaign.rows import Failure, Row, SharedRows, stored_name
from testbed.campaign.shared_state import GeneratorWatch, StateWatch
from testbed.campaign.store.origins import loaded_kernel
from testbed.emulator.workspace import Workspace
from testbed.scenario.emulated_block import BlockReader
from testbed.scenario.plugin_code import plugin_file
from testbed.scenario.point import Point, point_text

Marker = Callable[[int, int], None]
"""Is told the scheme's position and the block, before each block runs."""


class BlasLimit(ExitStack):
    """Holds every BLAS library to one thread until it is closed."""

    _modules = 0

    def renew(self) -> None:
        """Finding the libraries takes milliseconds, and only an import can bring a new one."""
        if self._modules != len(sys.modules):
            self._modules = len(sys.modules)
            self.enter_context(threadpool_limits(1))


def unheard(warnings: dict[str, str], earlier: Iterable[str]) -> dict[str, str]:
    """Those whose subject is new. That is what comes before a colon, so a detail that varies is given once."""
    subjects, new = {text.partition(": ")[0] for text in earlier}, {}
    for text, label in warnings.items():
        if text.partition(": ")[0] not in subjects:
            subjects.add(text.partition(": ")[0])
            new[text] = label
    return new


@dataclass
class Outcome:
    point: int
    rows: SharedRows = field(default_factory=SharedRows)
    failures: list[Failure] = field(default_factory=list)
    seconds: float = 0
    blocks: int = 0
    """How many were emulated, or lost with a failed episode."""
    kernel: str = ""
    warnings: dict[str, str] = field(default_factory=dict)
    """Each with the label that it concerns."""
    notes: set[str] = field(default_factory=set)

    def warn(self, label: str, warnings: Iterable[str]) -> None:
        """Note warnings that concern a label, unless an earlier one has had them."""
        for warning in warnings:
            self.warnings |= unheard({warning: label}, self.warnings)


@dataclass(frozen=True)
class Task:
    """`work` gives, for each episode, the positions of the schemes that it still lacks."""

    number: int
    point: Point
    work: dict[int, list[int]]
    recipients: dict[tuple[int, int], list[int]] = field(default_factory=dict)
    """For an episode and a scheme, the points that get its rows or its failure; by default this one."""

    def run(self, blas: BlasLimit, mark: Marker = lambda scheme, block: None) -> Outcome:
        outcome, entries = Outcome(self.number, kernel=loaded_kernel()), self.point.settings.schemes
        for entry in entries:
            (entry.design or self.point.settings.design).prepare()
        blas.renew()
        watches = [(entry.label, StateWatch(plugin)) for entry in entries for plugin in self.point.plugins(entry)]
        began, workspace = time.perf_counter(), Workspace()
        for episode, schemes in self.work.items():
            for scheme in schemes:
                generators = GeneratorWatch(self.point.plugins(entries[scheme]))
                self._add_episode(outcome, episode, scheme, workspace, mark)
                outcome.warn(entries[scheme].label, generators.warnings())
        outcome.seconds = time.perf_counter() - began
        if self.point.settings.frame.compute_speedup:
            cause = "frame.compute_speedup: computing is charged, so these rows depend on the machine"
            outcome.notes.add(f"{cause}, whose processor is {processor_name()}")
        for label, watch in watches:
            outcome.warn(label, watch.warnings())
        return outcome

    def _add_episode(self, outcome: Outcome, episode: int, scheme: int, workspace: Workspace, mark: Marker) -> None:
        """All of its rows, or else one failure: an episode cannot be taken up in its middle."""
        blocks, rows = self.point.blocks_of(episode), list[Row]()
        points = self.recipients.get((episode, scheme), [self.number])
        outcome.blocks += len(blocks)
        entry = self.point.settings.schemes[scheme]
        reader = BlockReader(self.point, entry) if self.point.settings.metrics else None
        mark(scheme, blocks[0])
        try:
            for result in self.point.episode(entry, episode, workspace, log=reader.log if reader else None):
                block = blocks[len(rows)]
                outcome.warn(entry.label, result.warnings(entry.label))
                outcome.notes.update(result.notes())
                rows.append({"scheme": scheme, "block": block} | result.columns())
                if reader:
                    values, warnings = reader.measured(result, block)
                    rows[-1] |= {stored_name(place): value for place, value in enumerate(values.values())}
                    outcome.warn(entry.label, warnings)
                if len(rows) < len(blocks):
                    mark(scheme, blocks[len(rows)])
        except RunError as error:
            message = str(error)[:2000].encode(errors="replace").decode()
            outcome.failures += [Failure(point, scheme, blocks[len(rows)], message) for point in points]
        else:
            outcome.rows.add(points, rows)

    @property
    def blocks(self) -> Iterator[int]:
        """One at a time, since an episode can be very long."""
        return (block for episode in self.work for block in self.point.blocks_of(episode))

    @property
    def plugins(self) -> list[Component]:
        return [plugin for entry in self.point.settings.schemes for plugin in self.point.plugins(entry)]

    def describe(self, scheme: int | None = None, block: int | None = None) -> str:
        """One of its blocks in words, or else all of them, with the files of the plugins that take part."""
        schemes = sorted({one for some in self.work.values() for one in some}) if scheme is None else [scheme]
        entries = [self.point.settings.schemes[one] for one in schemes]
        first = self.point.blocks_of(min(self.work))[0] if block is None else block
        last = self.point.blocks_of(max(self.work))[-1] if block is None else block
        files = dict.fromkeys(plugin_file(type(plugin)) for entry in entries for plugin in self.point.plugins(entry))
        text = f"block {first}" if first == last else f"blocks {first} to {last}"
        text += f" of {', '.join(entry.label for entry in entries)}" + (f" ({', '.join(files)})" if files else "")
        return text + (f" at {point_text(self.point.values)}" if self.point.values else "")
