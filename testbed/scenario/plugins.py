"""A user's own components: classes, Python and MATLAB files, and the entry points of installed packages."""

import hashlib
import sys
import traceback
from collections.abc import Iterable
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from testbed.base.component import Component
from testbed.base.errors import InputError, Problem
from testbed.scenario.catalogue import BUILT_IN, Catalogue, defined_in
from testbed.scenario.plugin_code import FILE_PREFIX
from testbed.schemes.matlab.scheme import scheme_in_file

ENTRY_POINT_GROUP = "irs_testbed.plugins"

Plugin = str | Path | type[Component]


def load_catalogue(plugins: Iterable[Plugin] = ()) -> Catalogue:
    """The built-in components, those of installed packages, and those of the given classes and files."""
    catalogue = BUILT_IN
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
        except Exception as error:
            fix = "fix or uninstall its package"
            raise InputError(f"the installed plugin {entry.value} failed to load ({error!r}): {fix}") from error
        catalogue = catalogue.extended(defined_in(loaded) if isinstance(loaded, ModuleType) else [loaded])
    for plugin in plugins:
        if not isinstance(plugin, str | Path):
            catalogue = catalogue.extended([plugin])
            continue
        classes = classes_in_file(Path(plugin))
        try:
            catalogue = catalogue.extended(classes)
        except InputError as error:
            raise InputError(Problem(str(error), str(plugin))) from error
    return catalogue


def has_installed_plugins() -> bool:
    """Whether an installed package offers components, found without loading it."""
    return bool(entry_points(group=ENTRY_POINT_GROUP))


def classes_in_file(path: Path) -> list[type]:
    """Run a plugin file, once for each content and folder, and return the named components that it defines."""
    if path.suffix == ".m":
        return [scheme_in_file(path)]
    if path.suffix.lower() in (".m", ".mlx", ".p", ".mat"):
        raise InputError(Problem("a MATLAB plugin is a function in plain text: save it as a .m file", str(path)))
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot read the plugin ({error.strerror}): check its path", str(path))) from error
    name = FILE_PREFIX + hashlib.sha256(bytes(path.resolve().parent) + source).hexdigest()[:16]
    if name not in sys.modules:
        _execute(name, source, path)
    if classes := defined_in(sys.modules[name]):
        return classes
    fix = f'derive a class from testbed.{BUILT_IN.base_names} and give it name = "my_name"'
    raise InputError(Problem(f"the plugin defines no scheme or other component: {fix}", str(path)))


def _execute(name: str, source: bytes, path: Path) -> None:
    import cloudpickle

    module = sys.modules[name] = ModuleType(name)
    module.__file__ = file = str(path.resolve())
    vars(module)["__source__"] = source
    # As for a script, modules beside the plugin can be imported.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, file, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        message = f"the plugin failed to load: {type(error).__name__}: {error}"
        raise InputError(Problem(message, str(path), line)) from error
    # No other process can import it by this name, so its classes are pickled whole.
    cloudpickle.register_pickle_by_value(module)
