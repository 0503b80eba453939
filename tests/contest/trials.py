"""The effective rates of entries on one set-up and seed, each episode emulated once and then kept on disk."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

import testbed
from testbed.emulator.workspace import Workspace
from testbed.phy.types import Real
from testbed.scenario.choosing import with_only
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.data import to_data
from testbed.scenario.settings.document import SchemeEntry

Entry = dict[str, Any]
"""An item of a scenario's `schemes`, without a label."""

_NO_EFFECT_ON_ROWS = {"name", "description", "blocks", "schemes", "plugin_schemes", "precision", "partial"}
_NO_EFFECT_ON_ROWS |= {"sweep", "cases", "case", "expect", "fingerprint", "plot"}
_KEPT_CHANNELS = 32


class Journal:
    """Values by key, in a file that only grows, so that a run may be stopped at any time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[str, Any] = {}
        for line in path.read_text("utf-8").splitlines() if path.exists() else []:
            try:
                key, value = json.loads(line)
            except ValueError:
                continue
            self._values[text_of(key)] = value

    def get(self, key: Any) -> Any:
        return self._values.get(text_of(key))

    def put(self, key: Any, value: Any) -> None:
        self._values[text_of(key)] = value
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a", encoding="utf-8") as file:
            # The line break comes first, to end a line that an interruption has cut.
            file.write("\n" + json.dumps([key, value]))


class Trials:
    """One point of a scenario under one seed. `shelf` names the file, within the set-up's folder, that holds them."""

    def __init__(self, scenario: Scenario, point: Point, seed: int, cache_folder: Path, shelf: str) -> None:
        self._scenario = testbed.load(with_only(scenario, point, "static"), {"seed": seed})
        (self.point,) = self._scenario.points
        self._entries: dict[str, SchemeEntry] = {}
        settings = {key: value for key, value in _changed(point.settings).items() if key not in _NO_EFFECT_ON_ROWS}
        self.journal = Journal(cache_folder / _digest(text_of(settings).encode()) / f"{shelf}-{seed}.jsonl")

    def rates(self, entry: Entry, episodes: int) -> Real:
        """The mean effective rate of each of the first episodes. An InputError says why the entry is refused."""
        for episode in range(episodes):
            if self.journal.get([entry, episode]) is None:
                blocks = self.point.episode(self._checked(entry), episode, self._workspace)
                self.journal.put([entry, episode], float(np.mean([block.effective_rate for block in blocks])))
        return np.array([self.journal.get([entry, episode]) for episode in range(episodes)])

    @cached_property
    def _workspace(self) -> Workspace:
        """Entries come one after the other, so each episode's channel is wanted again much later than in a run."""
        workspace = Workspace()
        workspace.realise = lru_cache(maxsize=_KEPT_CHANNELS)(inspect.unwrap(workspace.realise))
        return workspace

    def _checked(self, entry: Entry) -> SchemeEntry:
        key = text_of(entry)
        if key not in self._entries:
            (self._entries[key],) = with_only(self._scenario, self.point, entry).settings.schemes
        return self._entries[key]


def text_of(data: Any) -> str:
    return json.dumps(data, sort_keys=True)


@cache
def source_digest() -> str:
    """It changes with any of the package's code."""
    files = sorted(Path(testbed.__file__).parent.rglob("*.py"))
    return _digest(b"".join(file.read_bytes() for file in files))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _changed(model: BaseModel) -> Mapping[str, Any]:
    """The settings that are not at their defaults, so that a key which is added later leaves the cache valid."""
    found: dict[str, Any] = {"": type(model).__name__}
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if value != field.get_default(call_default_factory=True):
            found[name] = _changed(value) if isinstance(value, BaseModel) else to_data(value)
    return found
