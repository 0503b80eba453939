"""The code of a MATLAB scheme: its file, and the files beside it that it can call."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from testbed.base.errors import InputError, Problem
from testbed.base.text import read_text

_MOST_BYTES = 1 << 24
_CODE_SUFFIX = re.compile(r"\.(m|p|oct|mex\w*)")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
_TEXT_OR_COMMENT = re.compile(r"""((?<![\w)\]}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")|[%#].*""")
_SETS_VARIABLE = re.compile(r"""\b(?:set|put)env[\s(]+['"]?(\w+)""")
_LINKED_PARENTS = 4
"""How far up a copy of the code can reach with `..`."""
_CALLS_BY_TEXT = {"eval", "evalc", "feval", "str2func"}
"""Code that uses one of these may call a function whose name it never spells."""


@dataclass(frozen=True)
class Code:
    """The files as they were when the plugin was loaded, by their paths from `folder`. The scheme's own is first."""

    folder: Path
    files: tuple[tuple[str, bytes], ...]
    text: str
    """The scheme's own file, decoded."""

    @property
    def file(self) -> str:
        return self.files[0][0]

    @property
    def name(self) -> str:
        return Path(self.file).stem

    @cached_property
    def lasting_state(self) -> dict[str, str]:
        """Which of `persistent`, `global` and `mlock` the code uses, each with the first place that does."""
        found: dict[str, str] = {}
        for file, content in self.files:
            text = _statements(file, content)
            for match in re.finditer(r"(?:^|[;,])[ \t]*(persistent|global|mlock)\b", text, re.MULTILINE):
                line = text.count("\n", 0, match.start(1)) + 1
                found.setdefault(match[1], f"{file}:{line}")
        return found

    @cached_property
    def locked_functions(self) -> list[str]:
        """Those that call `mlock`, which keeps them and their variables from being cleared."""
        return [Path(file).stem for file, content in self.files if "mlock" in _words(file, content)]

    @cached_property
    def environment_variables(self) -> list[str]:
        """Those that the code sets by name."""
        return sorted({name for file in self.files for name in _SETS_VARIABLE.findall(_statements(*file))})

    def disagrees_with(self, other: "Code") -> bool:
        """Whether both have a file, with different contents."""
        files = dict(self.files)
        return any(files.get(file, content) != content for file, content in other.files)

    def files_named(self, names: set[str]) -> list[str]:
        """The code files that have one of these names, in those of this code's folders that can be on the path."""
        return [
            entry.relative_to(self.folder).as_posix()
            for inner in sorted({Path(file).parent for file, _ in self.files})
            if not inner.name.startswith(("@", "+")) and inner.name != "private"
            for entry in _entries(self.folder / inner)
            if entry.stem in names and _CODE_SUFFIX.fullmatch(entry.suffix)
        ]

    def runnable_in(self, spare: Path) -> Path:
        """Its own folder if that holds this code. Otherwise a copy under `spare`, among links to what surrounds it.

        That is so on another machine, after an edit during the run, and for an encoding that no interpreter reads.
        """
        with suppress(OSError):
            if all(content in _as_saved(self.folder / file) for file, content in self.files):
                return self.folder
        parents = self.folder.parents[:_LINKED_PARENTS]
        top = parents[-1] if parents else self.folder
        copy = spare / self.folder.relative_to(top)
        for file, content in self.files:
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            (copy / file).write_bytes(content)
        inner = {self.folder / parent for file, _ in self.files for parent in Path(file).parents}
        for folder in {*parents, *inner}:
            for entry in _entries(folder):
                with suppress(OSError):
                    _link(entry, spare / entry.relative_to(top))
        return copy


def read_code(path: Path) -> Code:
    """The file, the code beside it or in a subfolder whose name it spells, and so on from those."""
    folder = path.absolute().parent.resolve()
    files = {path.name: _content(path)}
    words = _words(path.name, files[path.name]) | {"private"}
    while True:
        new = [one for one in _named(folder, words) if one.relative_to(folder).as_posix() not in files]
        if not new:
            return Code(folder, tuple(files.items()), _text(path, files[path.name]))
        for one in new:
            file = one.relative_to(folder).as_posix()
            files[file] = _content(one)
            words |= _words(file, files[file])


def without_comments(text: str) -> str:
    """MATLAB code with its comments taken out, and its lines where they were."""
    return _TEXT_OR_COMMENT.sub(lambda match: match[1] or "", without_block_comments(text))


def without_block_comments(text: str) -> str:
    return _BLOCK_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)


def _named(folder: Path, words: set[str]) -> Iterator[Path]:
    takes_all = folder.name.startswith("@") or bool(words & _CALLS_BY_TEXT)
    for entry in _entries(folder):
        if os.path.isdir(entry):  # noqa: PTH112
            is_named = words.issuperset(re.findall(r"\w+", entry.name)) or "genpath" in words
            if is_named and entry.resolve() not in (one.resolve() for one in entry.parents):
                yield from _named(entry, words)
        elif _CODE_SUFFIX.fullmatch(entry.suffix) and (takes_all or entry.stem in words) and os.access(entry, os.R_OK):
            yield entry


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        return []


def _statements(file: str, content: bytes) -> str:
    return without_comments(content.decode(errors="replace")) if file.endswith(".m") else ""


def _words(file: str, content: bytes) -> set[str]:
    return set(re.findall(r"\w+", _statements(file, content)))


def _content(path: Path) -> bytes:
    """Source has LF line ends and no byte-order mark. Comments in a legacy code page stay as they are."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot read the plugin ({error.strerror}): check its path", str(path))) from error
    if path.suffix != ".m":
        return content
    if b"\0" in content:
        return read_text(path, _MOST_BYTES).encode()
    return re.sub(rb"\r*\n|\r", b"\n", content.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a"))


def _text(path: Path, content: bytes) -> str:
    """An interpreter runs a file whatever its comments hold, so no file is refused for them."""
    with suppress(InputError):
        return read_text(path, _MOST_BYTES)
    return content.decode(errors="replace")


def _as_saved(path: Path) -> tuple[bytes, bytes]:
    """Both interpreters read CRLF line ends, and UTF-8's byte-order mark."""
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    return content, content.replace(b"\r\n", b"\n")


def _link(entry: Path, place: Path) -> None:
    """Windows keeps symbolic links for administrators, and lets anyone make the other two kinds."""
    if sys.platform != "win32":
        place.symlink_to(entry)
    elif entry.is_dir():
        import _winapi

        _winapi.CreateJunction(str(entry), str(place))
    else:
        place.hardlink_to(entry)
