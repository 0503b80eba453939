"""What made a scheme's rows: the release, the kernel, the code of plugins, and the files that options name."""

import hashlib
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from testbed.base.component import Component
from testbed.base.shell import command_line
from testbed.base.version import VERSION
from testbed.design.ascent import kernel, kernel_name
from testbed.scenario.plugin_code import code_digest
from testbed.scenario.scenario import Scenario

Origin = dict[str, Any]
"""`release`, `kernel`, and digests in `plugins` by name and in `files` by option. None is what was not recorded.

In a plan it also has `after`, the scheme's rows that were stored before it. In results it has its number of `rows`.
"""

_UNKNOWN: Origin = dict.fromkeys(("release", "kernel", "plugins", "files"))


def loaded_kernel() -> str:
    """The name of the kernel that really runs in this process. It loads it, as an installed numba may be broken."""
    expected = kernel_name()
    # Each kernel lies under its name, as in testbed.design.compiled.
    return kernel().__module__.split(".")[2] if expected == "compiled" else expected


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_in(value: Any, also_text: bool, key: str = "") -> Iterator[tuple[str, Path]]:
    """Each readable file that settings name, at any depth, with its dotted key."""
    if isinstance(value, Path) or (also_text and isinstance(value, str)):
        if os.path.isfile(value) and os.access(value, os.R_OK):  # noqa: PTH113
            yield key, Path(value)
    elif isinstance(value, BaseModel | Mapping):
        for name, item in dict(value).items():
            yield from files_in(item, also_text, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from files_in(item, also_text, key)


def origins_of(
    scenario: Scenario, digest: Callable[[Path], str], channel_files: Collection[str]
) -> tuple[dict[str, Origin], dict[str, str]]:
    """Each label's origin if it ran now, and the digest of each file that is not a channel's."""
    common, paths = {"release": VERSION, "kernel": kernel_name(), "after": 0}, {}
    origins: dict[str, Origin] = {}
    for position, entry in enumerate(scenario.settings.schemes):
        parts: dict[int, Component] = {}
        for point in scenario.points:
            own = point.settings.schemes[position]
            parts |= {id(one): one for one in (own.scheme, own.design or point.settings.design, *point.plugins(own))}
        files: dict[str, list[str]] = {}
        for part in parts.values():
            # A plugin may well take a path as text.
            for key, path in files_in(part, also_text=not part.is_built_in()):
                if str(path) not in channel_files:
                    paths[str(path)] = digest(path)
                    files.setdefault(f"{part.name}.{key}", []).append(digest(path)[:16])
        plugins = dict.fromkeys(type(part) for part in parts.values() if not part.is_built_in())
        origins[entry.label] = common | {
            "plugins": {plugin.name: code_digest(plugin) for plugin in plugins},
            "files": {key: list(dict.fromkeys(digests)) for key, digests in files.items()},
        }
    return origins, paths


def with_rows(planned: list[Origin] | None, rows: int) -> list[Origin]:
    """The distinct origins that made some of a scheme's `rows`, each with how many."""
    planned = planned or [_UNKNOWN | {"after": 0}]
    made: list[Origin] = []
    for origin, end in zip(planned, [*(later["after"] for later in planned[1:]), rows], strict=True):
        count = end - origin["after"]
        if count > 0:
            same = next((one for one in made if not _changes(one, origin)), None)
            if same is None:
                same = {key: origin[key] for key in _UNKNOWN} | {"rows": 0}
                made.append(same)
            same["rows"] += count
    return made


def continued(made: list[Origin], now: Origin) -> list[Origin]:
    """The origins for a plan that adds to the rows that were `made`."""
    planned, rows = [], 0
    for origin in [*made, now]:
        planned.append({key: origin[key] for key in _UNKNOWN} | {"after": rows})
        rows += origin.get("rows", 0)
    return planned


def change_warnings(made: dict[str, list[Origin]], now: dict[str, Origin]) -> Iterator[str]:
    """A warning for each way in which stored rows differ from new ones, with the schemes that it concerns."""
    labels_by_change: dict[str, list[str]] = {}
    for label, origins in made.items():
        changes = dict.fromkeys(change for origin in origins for change in _changes(origin, now[label]))
        if changes:
            labels_by_change.setdefault(" and ".join(changes), []).append(label)
    for change, labels in labels_by_change.items():
        redo = command_line(word for label in labels for word in ("--redo", label))
        yield f"stored rows of {', '.join(labels)} were made with {change}, and are kept: to run them again, add {redo}"


def _changes(old: Origin, new: Origin) -> list[str]:
    if old["kernel"] is None or new["kernel"] is None:
        release = f"release {old['release']}" if old["release"] else "an earlier release"
        return [f"{release}, whose kernel, plugin code and files are unknown"] * (old["kernel"] != new["kernel"])
    changes = [f"release {old['release']} (this is {new['release']})"] * (old["release"] != new["release"])
    changes += [f"the {old['kernel']} kernel (this is the {new['kernel']} one)"] * (old["kernel"] != new["kernel"])
    for kind, wording in (("plugins", "other code for the plugin"), ("files", "another content of the file in")):
        changes += [f"{wording} {key}" for key in old[kind] | new[kind] if old[kind].get(key) != new[kind].get(key)]
    return changes
