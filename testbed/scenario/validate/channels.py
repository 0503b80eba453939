"""Each distinct channel model of a sweep, built once, and the number of blocks that they allow."""

import operator
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from testbed.base import names
from testbed.base.errors import InputError, Problem
from testbed.channel.source import ChannelSource
from testbed.phy.nodes import spacings_of
from testbed.scenario.convert.converter import ARRAYS
from testbed.scenario.convert.draft import Draft
from testbed.scenario.settings.data import to_data


class Channels:
    def __init__(self, problems: list[Problem]) -> None:
        self._problems = problems
        self._read = cache(operator.call)
        self._built: dict[tuple[Any, ...], ChannelSource | None] = {}

    def model(self, draft: Draft) -> ChannelSource | None:
        """None when the model cannot be built; the reason is then among the problems."""
        settings = draft.settings
        if not draft.valid("channel", "ofdm", *ARRAYS):
            return None
        nodes = (settings.bs, settings.ue, settings.irs)
        built = (settings.arrays, spacings_of(nodes), *(node.calibration for node in nodes))
        identity = (repr(to_data(settings.channel)), settings.seed, settings.ofdm, settings.ue.count, *built)
        if identity not in self._built:
            self._built[identity] = self._build(draft)
        source = self._built[identity]
        if source and source.cascade_only and settings.irs.coupling:
            cause = "coupling cannot be worked out from a cascade without its two links"
            problem = draft.problem("irs.coupling", f"{cause}: leave it out, or give the channel's ib and ui")
            self._problems += [problem] * (problem not in self._problems)
        return source

    def realisations(self) -> int | None:
        """The fewest that any imported channel holds."""
        counts = [model.realisations for model in self._built.values() if model is not None]
        return min((count for count in counts if count is not None), default=None)

    def _build(self, draft: Draft) -> ChannelSource | None:
        settings = draft.settings
        files = dict(_files(settings.channel, "channel"))
        if missing := [draft.problem(key, _absent(file)) for key, file in files.items() if not os.path.exists(file)]:  # noqa: PTH110
            self._problems += missing
            return None
        nodes = (settings.bs, settings.ue, settings.irs)
        try:
            return ChannelSource.open(
                settings.channel, settings.arrays, settings.seed, self._read, nodes, settings.ofdm
            )
        except InputError as error:
            self._problems += _placed(error.problems, draft, files)
            return None


def _files(section: BaseModel, key: str) -> Iterator[tuple[str, Path]]:
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from _files(value, f"{key}.{name}")
        elif isinstance(value, Path):
            yield f"{key}.{name}", value


def _absent(file: Path) -> str:
    try:
        near = names.nearest(file.name, os.listdir(file.parent)[:1000])  # noqa: PTH208
    except OSError:
        near = None
    fix = f"did you mean {near}?" if near else "check the path, which in a scenario file starts from that file's folder"
    return f"no such file as {file}: {fix}"


def _placed(problems: Iterable[Problem], draft: Draft, files: dict[str, Path]) -> Iterable[Problem]:
    """Give each problem the scenario's line, unless it points to a line of its own file."""
    keys = {str(file): key for key, file in files.items()}
    for problem in problems:
        if problem.file is None:
            yield draft.problem(problem.key or "channel", problem.message, "channel")
        elif problem.line is None:
            key = problem.key if (problem.key or "").startswith("channel") else keys.get(problem.file, "channel")
            yield draft.problem(
                key or "channel", str(replace(problem, key=None if key == problem.key else problem.key))
            )
        else:
            yield problem
