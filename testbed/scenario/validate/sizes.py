"""What is too large to build, found from sizes alone, and the keys that make it so.

Each scheme, designer and channel model gives its own figure, to which the trace and the receiver are added. The tests
hold the sum above the measured peak of every built-in one.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from testbed.base import limits
from testbed.base.errors import Problem
from testbed.emulator.memory import block_bytes
from testbed.scenario.convert.converter import ARRAYS
from testbed.scenario.convert.draft import Draft
from testbed.scenario.settings.document import Document, SchemeEntry

ROW_BYTES = 2000
"""A row in a worker, on its way and in the run's process. An episode's rows are held until all can be stored."""
_MOST_REMEDIES = 3
_NOT_SETTINGS = ("schemes", "metrics", "sweep", "cases", "expect", "plot", "label")


class _Reset(NamedTuple):
    """A key with its value and its default, and a copy of the settings in which it has that default."""

    key: str
    value: Any
    default: Any
    settings: Any


def size_problems(draft: Draft) -> list[Problem]:
    """Arrays beyond their limits, or else each key that drives a scheme's memory beyond its limit."""
    settings = draft.settings
    sizes = zip(ARRAYS, settings.arrays, (limits.ANTENNAS, limits.ANTENNAS, limits.ELEMENTS), strict=True)
    problems = [
        draft.problem(key, f"{array.size:,} {_parts(key)} pass the limit of {most:,}: use a smaller array")
        for key, array, most in sizes
        if array.size > most
    ]
    elements = settings.arrays.irs.size
    if settings.irs.coupling and limits.COUPLED_ELEMENTS < elements <= limits.ELEMENTS:
        cause = f"{elements:,} elements pass the limit of {limits.COUPLED_ELEMENTS:,} with coupling"
        problems.append(draft.problem("irs.coupling", f"{cause}: use a smaller array, or leave this out"))
    if problems or not draft.valid(*ARRAYS):
        return problems
    system, by_key = settings.system(), dict[str | None, Problem]()
    for index, entry in draft.schemes.items():
        one_block = block_bytes(
            system, settings.channel, entry.scheme, entry.design or settings.design, settings.script
        )
        if one_block + _row_bytes(settings) > limits.BLOCK_BYTES:
            problem = _memory_problem(draft, index)
            by_key.setdefault(problem.key, problem)
    return list(by_key.values())


def _parts(key: str) -> str:
    return "elements" if key == "irs.array" else "antennas"


def _row_bytes(settings: Document) -> int:
    return ROW_BYTES * settings.episode_blocks * len(settings.schemes)


def _needed_bytes(settings: Document, entry: SchemeEntry) -> int:
    designer = entry.design or settings.design
    return block_bytes(settings.system(), settings.channel, entry.scheme, designer, settings.script) + _row_bytes(
        settings
    )


def _memory_problem(draft: Draft, index: int) -> Problem:
    settings, entry = draft.settings, draft.schemes[index]
    needed = _needed_bytes(settings, entry)
    what = "one episode" if _row_bytes(settings) > needed / 2 else "one block"
    message = (
        f"{what} of {entry.label} needs about {needed / 2**30:,.1f} GiB of memory, and the limit is "
        f"{limits.BLOCK_BYTES / 2**30:g} GiB"
    )
    drivers = _drivers(settings, entry, f"schemes.{index}")
    if not drivers:
        fix = "no one key lowers that much, so see memory_bytes of its scheme, designer and channel model"
        return draft.problem(f"schemes.{index}", f"{message}: {fix}")
    return draft.problem(drivers[0].key, f"{message}: {', or '.join(map(_remedy, drivers))}")


def _drivers(settings: Document, entry: SchemeEntry, entry_key: str) -> list[_Reset]:
    """The keys whose defaults lower the estimate most. Every key is tried, so a new one needs no line here.

    Those that are enough by themselves come first, and among them sizes come before choices such as a mode.
    """
    trials = [(reset, _trial_bytes(reset.settings, entry)) for reset in _resets(settings, "")]
    trials += [(reset, _trial_bytes(settings, reset.settings)) for reset in _resets(entry, f"{entry_key}.")]
    needed = _needed_bytes(settings, entry)
    enough = [(reset, left) for reset, left in trials if left <= limits.BLOCK_BYTES]
    enough.sort(key=lambda trial: (_size(trial[0].value) is None, trial[1]))
    helpful = sorted((trial for trial in trials if trial[1] < 0.9 * needed), key=lambda trial: trial[1])
    return [reset for reset, _ in enough or helpful][:_MOST_REMEDIES]


def _trial_bytes(settings: Document, entry: SchemeEntry) -> float:
    try:
        return _needed_bytes(settings, entry)
    except Exception:
        # One key's default need not fit the values of the others.
        return math.inf


def _resets(model: BaseModel, prefix: str) -> Iterator[_Reset]:
    """One for each key, at any depth, that has left its default. A required count is tried at 1."""
    for name, field in type(model).model_fields.items():
        if name in _NOT_SETTINGS and isinstance(model, Document | SchemeEntry):
            continue
        key, value = prefix + (field.alias or name), getattr(model, name)
        default = 1 if field.is_required() else field.get_default(call_default_factory=True)
        if isinstance(value, BaseModel):
            # A scheme's options stand beside the keys of its entry.
            for inner in _resets(value, prefix if isinstance(model, SchemeEntry) and name == "scheme" else f"{key}."):
                yield inner._replace(settings=model.model_copy(update={name: inner.settings}))
            if field.is_required() or type(value) is type(default):
                continue
        if value is not default and (type(value) is int or not field.is_required()):
            yield _Reset(key, value, default, model.model_copy(update={name: default}))


def _size(value: Any) -> float | None:
    """Of a number, or of an array's shape."""
    numbers = value if isinstance(value, tuple) and len(value) == 2 else (value,)
    return math.prod(numbers) if all(type(number) in (int, float) for number in numbers) else None


def _remedy(reset: _Reset) -> str:
    size, usual = _size(reset.value), _size(reset.default)
    if reset.key == "script":
        return "drop fewer commands in the script, or have fewer faults"
    if size is None:
        return f"leave out {reset.key}"
    shown = "x".join(map(str, reset.value)) if isinstance(reset.value, tuple) else f"{reset.value:,}"
    verb = "change" if usual is None else "lower" if size > usual else "raise"
    return f"{verb} {reset.key} (now {shown})"
