"""What a plugin can change that a fresh copy does not reset, so that its rows depend on what ran before.

That is its class, its globals, what its functions hold, what cannot be copied, and the global random generators.
"""

import array
import gc
import itertools
import operator
import random
import sys
import threading
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType, GeneratorType, ModuleType
from typing import Any

import numpy as np

from testbed.base.component import Component
from testbed.channel.base import ChannelModel
from testbed.scenario.plugin_code import matlab_code, named_values, own_attributes, plugin_file, reachable, sources

_SAMPLED_ITEMS = 256
_SAMPLED_ENTRIES = 1 << 20
_MOST_VALUES = 5000
"""Looked at under one name."""
_DEPTH = 12
_KEEPING_CACHES = ("logging", "pathlib", "testbed", "threading", "_io", "rich", "tqdm", "numba", "typing", "pydantic")
"""Libraries whose objects, such as a logger, change with no effect on a row."""
_CODE = type | FunctionType | ModuleType


class StateWatch:
    """Notes a plugin's shared state, to tell later what has changed. It samples large values, so it can miss some."""

    def __init__(self, plugin: Component) -> None:
        self._plugin = plugin
        # A cache may grow, but what it already holds must stay as it is.
        self._cached = [
            (f"what {name} returns", entry)
            for name, value in reachable(type(plugin), unwrapped=False).items()
            for entry in _cache_entries(value)
        ]
        self._before = self._state()

    def warnings(self) -> list[str]:
        """One for each value that has changed. Code is named only where no variable accounts for the change."""
        changed = [key for key, summary in self._state().items() if self._before.get(key) != summary]
        names = [name for name, is_code in changed if not is_code] or [name for name, _ in changed[:1]]
        return _matlab_warnings(self._plugin) + [
            f"{plugin_file(type(self._plugin))}: {self._plugin.name} changes {name}, which cannot be given afresh to "
            "each episode, so rows may depend on what ran before, and on the number of workers: keep state in "
            "link.memory, and a cache in functools.cache"
            for name in names
        ]

    def _state(self) -> dict[tuple[str, bool], list[Any]]:
        """A summary under each name, with whether that is the name of code."""
        held = [*reachable(type(self._plugin), unwrapped=False).items(), *_uncopied(self._plugin), *self._cached]
        summariser, state = _Summariser(type(self._plugin)), dict[tuple[str, bool], list[Any]]()
        # A value counts under the first name that reaches it, so variables come first, and classes last.
        for name, value in sorted(held, key=lambda pair: (isinstance(pair[1], _CODE), isinstance(pair[1], type))):
            state.setdefault((name, isinstance(value, _CODE)), []).append(summariser.of(value))
        return state


class GeneratorWatch:
    """Notes the state of NumPy's and Python's global generators, to tell later whether these plugins drew from them."""

    def __init__(self, plugins: list[Component]) -> None:
        self._plugins = plugins
        self._before = self._state()

    def warnings(self) -> list[str]:
        """One for each generator that has moved."""
        moved = [name for name, state in self._state().items() if state != self._before[name]]
        if not moved:
            return []
        files = ", ".join(dict.fromkeys(plugin_file(type(plugin)) for plugin in self._plugins))
        names = " or ".join(plugin.name for plugin in self._plugins)
        return [
            f"{files}: {names} uses the global generator of {name}, so rows may depend on what ran before, and on the "
            "number of workers: draw from link.random(), or from random() of the problem or the scene"
            for name in moved
        ]

    def _state(self) -> dict[str, Any]:
        if not self._plugins:
            return {}
        state = {"numpy.random": [np.asarray(part).tobytes() for part in _numbers(np.random.get_state(legacy=False))]}  # noqa: NPY002
        # On a Dask worker, other threads draw from Python's generator too.
        if threading.current_thread() is threading.main_thread() or any(map(_names_random, self._plugins)):
            return state | {"Python's random": random.getstate()}
        return state


def _matlab_warnings(plugin: Component) -> list[str]:
    """An interpreter's lasting variables cannot be watched, so they are cleared, and the code is read for them."""
    code = matlab_code(type(plugin))
    cleared = "variables, which are cleared before each training"
    effects = {
        "persistent": f"has persistent {cleared}",
        "global": f"has global {cleared}",
        "mlock": "calls mlock, so rows may depend on what ran before, and on the number of workers",
    }
    return [
        f"{place}: {plugin.name} {effects[word]}: keep what must last in link.memory"
        for word, place in (code.lasting_state.items() if code else ())
    ]


def _numbers(state: Mapping[str, Any]) -> Iterator[Any]:
    for value in state.values():
        yield from _numbers(value) if isinstance(value, Mapping) else [repr(value) if type(value) is int else value]


def _names_random(plugin: Component) -> bool:
    values = reachable(type(plugin)).values()
    return any(value is random or isinstance(getattr(value, "__self__", None), random.Random) for value in values)


def _cache_entries(function: Any) -> list[Any]:
    """The results that a function under `functools.cache` or `lru_cache` holds, among other parts of it."""
    if not hasattr(type(function), "cache_info"):
        return []
    parts = [part for part in gc.get_referents(function) if part is not vars(function)]
    entries = [entry for part in parts for entry in (part.values() if type(part) is dict else [part])]
    return [entry for entry in entries[:_SAMPLED_ITEMS] if not isinstance(entry, _CODE)]


def _uncopied(plugin: Component) -> Iterator[tuple[str, Any]]:
    # A channel model serves all the schemes of a block, so it is not copied.
    copied = {} if isinstance(plugin, ChannelModel) else _attributes(plugin.fresh())
    for name, value in _attributes(plugin).items():
        is_own = name in type(plugin).model_fields or not hasattr(type(plugin), name)
        if is_own and copied.get(name, value) is value:
            yield f"self.{name}", value


def _attributes(plugin: Component) -> dict[str, Any]:
    return vars(plugin) | (plugin.__pydantic_private__ or {})


class _Summariser:
    """Turns values into plain data that changes when they do. It follows the user's code, and stops at a library's."""

    def __init__(self, plugin: type) -> None:
        self._own_modules = {plugin.__module__, *sources(plugin)}
        self._seen: dict[int, Any] = {}
        self._left = 0

    def of(self, value: Any) -> Any:
        self._left = _MOST_VALUES
        return self._summary(value, _DEPTH)

    def _summary(self, value: Any, depth: int) -> Any:
        self._left -= 1
        if isinstance(value, int | str | bytes | None):
            return value
        if isinstance(value, float | complex | np.generic | itertools.count):
            return repr(value)
        if not depth or self._left < 0 or id(value) in self._seen:
            return None
        self._seen[id(value)] = value
        # An object of any library may turn up, and refuse to be looked at.
        with suppress(Exception):
            content = _content(value)
            if content is not None:
                return content
            parts = list(self._parts(value))
            return len(parts), [self._summary(part, depth - 1) for part in parts[:: 1 + len(parts) // _SAMPLED_ITEMS]]
        return None

    def _parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, _CODE):
            return self._code_parts(value)
        if isinstance(value, Mapping):
            return value.values()
        if isinstance(value, list | tuple | set | frozenset | deque):
            return value
        if isinstance(value, GeneratorType):
            return [value.gi_frame.f_lasti, *value.gi_frame.f_locals.values()] if value.gi_frame else []
        if type(value).__module__.partition(".")[0] in _KEEPING_CACHES:
            return []
        if isinstance(value, np.vectorize):
            return [value.pyfunc]
        attributes = getattr(value, "__dict__", {})
        if "__wrapped__" in attributes and not self._is_users(type(value).__module__):
            return [attributes["__wrapped__"]]
        position = [operator.length_hint(value)] if isinstance(value, Iterator) else []
        # The referents are its class and its attributes, and what a partial, a bound method or an iterator holds.
        return [*position, *gc.get_referents(value)]

    def _code_parts(self, code: Any) -> Iterable[Any]:
        if isinstance(code, ModuleType):
            variables = vars(code).items() if self._is_users(code.__name__) else ()
            return [value for name, value in variables if not name.startswith("__") and type(value) is not ModuleType]
        if not self._is_users(code.__module__):
            return []
        if isinstance(code, type):
            return own_attributes(code).values()
        return [code.__defaults__, code.__kwdefaults__, *vars(code).values(), *dict(named_values(code)).values()]

    def _is_users(self, module: str | None) -> bool:
        if module in self._own_modules:
            return True
        folders = Path(getattr(sys.modules.get(module or ""), "__file__", None) or "").parts
        is_installed = "site-packages" in folders or "dist-packages" in folders
        return not is_installed and (module or "").partition(".")[0] not in ("testbed", *sys.stdlib_module_names)


def _content(value: Any) -> Any:
    """The summary of an array or a random generator; None for anything else."""
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, np.random.RandomState):
        return repr(value.get_state())
    if isinstance(value, random.Random):
        return value.getstate()
    if hasattr(type(value), "detach") and hasattr(type(value), "numpy"):
        value = value.detach().cpu().numpy()  # A tensor of PyTorch.
    if isinstance(value, np.ndarray | bytearray | array.array):
        entries = np.asarray(value)
        return entries.shape, zlib.crc32(entries.flat[:: 1 + entries.size // _SAMPLED_ENTRIES].tobytes())
    return None
