"""The code of a plugin: its source files, and what its methods can reach."""

import ast
import hashlib
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from testbed.schemes.matlab.code import Code

FILE_PREFIX = "irs_testbed_plugin_"
"""How the name of a module that was loaded from a plugin file begins."""


class Source(NamedTuple):
    file: str
    text: bytes


def matlab_code(plugin: type) -> Code | None:
    """The files of a scheme in MATLAB; None for any other class."""
    code = vars(plugin).get("matlab_code")
    return code if isinstance(code, Code) else None


def plugin_file(plugin: type) -> str:
    """Its file's name, for a message."""
    code = matlab_code(plugin)
    if code:
        return code.file
    methods = (value for value in vars(plugin).values() if isinstance(value, FunctionType))
    # On a Dask worker the class may have come without its module.
    own = (one.__globals__.get("__file__", one.__module__) for one in methods if one.__module__ == plugin.__module__)
    return Path(getattr(sys.modules.get(plugin.__module__), "__file__", None) or next(own, plugin.__module__)).name


@lru_cache(maxsize=256)
def sources(plugin: type) -> dict[str, Source]:
    """By module: the files of the class and its bases, and those beside them that they import. A script has none.

    They are read once, since a later edit does not change the class that is loaded.
    """
    found: dict[str, Source] = {}
    for name in (base.__module__ for base in _own_bases(plugin)):
        module = sys.modules.get(name)
        file = Path(getattr(module, "__file__", None) or "")
        if name != "__main__" and name not in found and (hasattr(module, "__source__") or _is_source(file)):
            source = Source(str(file), getattr(module, "__source__", None) or file.read_bytes())
            depth = name.count(".") + (file.name == "__init__.py")
            _add_with_imports(name, source, file.parents[min(depth, len(file.parents) - 1)], found)
    return found


def code_digest(plugin: type) -> str:
    """A digest of its source files. A class in a script or a notebook counts by its own code and constants alone."""
    parts = sorted(source.text.replace(b"\r\n", b"\n") for source in sources(plugin).values())
    code = matlab_code(plugin)
    if code:
        parts += [part for file, content in sorted(code.files) for part in (os.fsencode(file), content)]
    elif plugin.__module__ not in sources(plugin):
        parts += [f"{name} {_constant_text(value)}".encode() for name, value in reachable(plugin).items()]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def reachable(plugin: type, unwrapped: bool = True) -> dict[str, Any]:
    """The attributes of the class, and the globals and closed-over variables that its functions name, and so on.

    With `unwrapped`, a decorated function is given without its decorators.
    """
    found: dict[str, Any] = {}
    modules = {base.__module__ for base in _own_bases(plugin)}

    def visit(name: str, held: Any) -> None:
        if name in found:
            return
        held = held.fget if isinstance(held, property) else held.func if isinstance(held, cached_property) else held
        value = inspect.unwrap(held) if inspect.isroutine(held) or hasattr(type(held), "cache_info") else held
        found[name] = value if unwrapped else held
        if isinstance(value, type) and value.__module__ in modules:
            for key, item in own_attributes(value).items():
                visit(f"{value.__name__}.{key}", item)
        elif isinstance(value, FunctionType) and value.__module__ in modules:
            for key, item in named_values(value):
                visit(key, item)

    for base in _own_bases(plugin):
        visit(base.__name__, base)
    return found


def own_attributes(kind: type) -> dict[str, Any]:
    """The methods and attributes of a class, but for those that Python and pydantic keep on it."""
    return {
        key: item
        for key, item in list(vars(kind).items())
        if not key.startswith(("__", "_abc_", "model_")) or isinstance(item, FunctionType)
    }


def named_values(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals that a function names, and the variables that it closes over."""
    for code in _codes(function.__code__):
        yield from ((key, function.__globals__[key]) for key in code.co_names if key in function.__globals__)
    for key, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        # A variable may not have been set yet.
        with suppress(ValueError):
            yield key, cell.cell_contents


def _own_bases(plugin: type) -> list[type]:
    others = ("testbed", "pydantic", *sys.stdlib_module_names)
    return [base for base in plugin.__mro__ if base.__module__.partition(".")[0] not in others]


def _is_source(file: Path) -> bool:
    return file.suffix == ".py" and file.is_file()


def _add_with_imports(name: str, source: Source, root: Path, found: dict[str, Source]) -> None:
    found[name] = source
    package = name if source.file.endswith("__init__.py") else name.rpartition(".")[0]
    installed = root.name in ("site-packages", "dist-packages")
    for other in _imported(source.text, package):
        top, stem = other.partition(".")[0], root.joinpath(*other.split("."))
        if other in found or top == "testbed" or (installed and top != name.partition(".")[0]):
            continue
        for file in filter(_is_source, (stem / "__init__.py", stem.with_suffix(".py"))):
            # An installed package of the same name comes first.
            spec = PathFinder.find_spec(top)
            if other not in found and not (spec and spec.origin and root not in Path(spec.origin).absolute().parents):
                _add_with_imports(other, Source(str(file), file.read_bytes()), root, found)


def _imported(text: bytes, package: str) -> Iterator[str]:
    """Every name that an import statement could mean as a module, with the packages above it."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return
    for node in (node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)):
        start = []
        if isinstance(node, ast.ImportFrom):
            start = [package.rsplit(".", node.level - 1)[0] if node.level else "", node.module or ""]
        for alias in node.names:
            parts = ".".join(filter(None, [*start, alias.name])).split(".")
            yield from (".".join(parts[: count + 1]) for count in range(len(parts)))


def _codes(code: CodeType) -> list[CodeType]:
    return [code, *(inner for one in code.co_consts if isinstance(one, CodeType) for inner in _codes(one))]


def _constant_text(value: Any) -> str:
    """What stays the same from one process to the next; of other objects, only their type."""
    if isinstance(value, FunctionType):
        value = [value.__defaults__, *([one.co_code, one.co_names, one.co_consts] for one in _codes(value.__code__))]
    if isinstance(value, tuple | list | frozenset):
        return str((sorted if isinstance(value, frozenset) else list)(map(_constant_text, value)))
    if type(value).__module__ == "numpy" and hasattr(value, "tobytes") and not value.dtype.hasobject:
        return hashlib.sha256(value.tobytes()).hexdigest()
    return repr(value) if isinstance(value, str | bytes | int | float | complex | None) else type(value).__name__
