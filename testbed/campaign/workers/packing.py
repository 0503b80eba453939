"""Sending a task to another process, with its imported realisations and the code of its plugins.

A worker runs a plugin's source files itself, so whatever works in this process works there. Another machine may lack
the files that such code opens, so it gets the plugin's classes whole, with their globals, where those can be pickled.
A MATLAB scheme travels as its files.
"""

import dataclasses
import functools
import io
import pickle
import sys
import threading
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, Literal, NamedTuple

import cloudpickle

from testbed.base.component import Component
from testbed.base.errors import RunError
from testbed.base.version import VERSION
from testbed.campaign.tasks import BlasLimit, Marker, Outcome, Task
from testbed.campaign.workers.interpreters import start_interpreter
from testbed.scenario.plugin_code import FILE_PREFIX, Source, matlab_code, plugin_file, sources
from testbed.schemes.matlab.scheme import scheme_class

_Way = Literal["whole", "by name", "by options"]


class Parcel(NamedTuple):
    run: str
    """Tells one run from the next, for a worker that outlives them."""
    sources: dict[str, Source]
    files: str
    """The plugins' files, for a message."""
    task: bytes


def pack(task: Task, run: str = "", far: bool = False) -> bytes:
    """`far` is for a worker that may be on another machine."""
    classes = dict.fromkeys(map(type, task.plugins))
    code = {name: source for plugin in classes for name, source in sources(plugin).items()}
    code = {name: one for name, one in code.items() if not {"site-packages", "dist-packages"} & {*Path(one.file).parts}}
    files = ", ".join(dict.fromkeys(map(plugin_file, classes)))
    point = dataclasses.replace(task.point, channel=task.point.channel.carrying(task.blocks))
    ways: tuple[_Way, ...] = ("whole", "by name", "by options") if far else ("by name", "by options")
    for way in ways:
        try:
            buffer = io.BytesIO()
            _Packer(buffer, way, code).dump(dataclasses.replace(task, point=point))
        except Exception as error:
            cause = error
        else:
            return pickle.dumps(Parcel(run, code, files, buffer.getvalue()))
    fix = "move it to a file and load that as a plugin, or use one worker"
    raise RunError(f"{files}: the plugin cannot be sent to the workers ({cause}): {fix}") from cause


def unpack(packed: bytes) -> Task:
    parcel: Parcel = pickle.loads(packed)
    with _CARRIED.lock:
        _CARRIED.offer(parcel)
        try:
            return pickle.loads(parcel.task)
        except (Exception, SystemExit) as error:
            fix = "install what it imports, and put the files that it opens, on every machine"
            message = f"a worker cannot load the plugin ({type(error).__name__}: {error}): {fix}"
            raise RunError(f"{parcel.files}: {message}") from error


_BLAS_LIMIT = BlasLimit()
"""A worker's limit, which is never lifted."""


def run_packed(version: str, packed: bytes, mark: Marker = lambda scheme, block: None) -> Outcome:
    """What a worker does with a task."""
    if version != VERSION:
        raise RunError(f"a worker has irs-testbed {VERSION} and this machine {version}: install the same on both")
    task = unpack(packed)
    start_interpreter(task)
    return task.run(_BLAS_LIMIT, mark)


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, way: _Way, code: dict[str, Source]) -> None:
        super().__init__(file)
        self._way = way
        self._modules = {name for name in code if name.startswith(FILE_PREFIX)}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and matlab_code(value):
            return scheme_class, (matlab_code(value),)
        if self._way == "by options" and isinstance(value, Component):
            return _built, (type(value), {name: getattr(value, name) for name in type(value).model_fields})
        module = getattr(value, "__module__", None)
        in_file = isinstance(module, str) and module in self._modules
        if isinstance(value, type | FunctionType):
            if (
                in_file
                and self._way != "whole"
                and getattr(sys.modules[value.__module__], value.__name__, None) is value
            ):
                return NotImplemented
        elif module == "__main__" and hasattr(type(value), "cache_info"):
            return _cached, (value.__wrapped__, value.cache_parameters())
        elif in_file and self._way == "whole" and isinstance(value.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str):
            raise pickle.PicklingError("it is known only by its name in the plugin")
        return super().reducer_override(value)


def _built(kind: type[Component], options: dict[str, Any]) -> Component:
    return kind.model_construct(**options)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _CarriedModules:
    """Lets a worker import the source files that came with a task. It forgets them when another run begins."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._run = ""
        self._sources: dict[str, Source] = {}
        self._loaded: list[str] = []

    def offer(self, parcel: Parcel) -> None:
        if parcel.run != self._run:
            self._run, self._sources = parcel.run, {}
            while self._loaded:
                sys.modules.pop(self._loaded.pop(), None)
        self._sources |= parcel.sources
        if parcel.sources and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        source = self._sources.get(name)
        if source:
            inside = [str(Path(source.file).parent)] if source.file.endswith("__init__.py") else None
            return spec_from_file_location(name, source.file, loader=loader, submodule_search_locations=inside)
        if any(other.startswith(f"{name}.") for other in self._sources):
            found = (finder.find_spec(name, path) for finder in sys.meta_path if finder is not self)
            return next(filter(None, found), ModuleSpec(name, None, is_package=True))
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        self._loaded.append(module.__name__)
        exec(compile(source.text, source.file, "exec"), vars(module))


_CARRIED = _CarriedModules()
