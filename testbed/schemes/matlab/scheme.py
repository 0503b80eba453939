"""A MATLAB function as a scheme like any other."""

from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

from testbed.base.errors import InputError, Problem, RunError
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import Link
from testbed.schemes.matlab import shapes
from testbed.schemes.matlab.calls import Calls
from testbed.schemes.matlab.code import Code, read_code
from testbed.schemes.matlab.declarations import read_declarations
from testbed.schemes.matlab.library import reserved_names
from testbed.schemes.matlab.program import find_program
from testbed.schemes.matlab.session import Call, Run
from testbed.schemes.matlab.setups import Setup

_MODULE = "irs_testbed_matlab"
"""The module that the classes claim, which marks them as not built in."""


class MatlabError(Exception):
    """The cause of an error whose message names its own place. It has no Python frames for `timeline` to show."""


class MatlabScheme(Scheme):
    """The base of the class that is made for each .m plugin."""

    matlab_code: ClassVar[Code]

    def train(self, link: Link) -> Training:
        try:
            return (yield from self._call_function(link))
        except RunError as error:
            raise RunError(str(error)) from MatlabError()

    def _call_function(self, link: Link) -> Training:
        joint = self.is_joint()
        calls = Calls(link, joint)
        run = Run(Setup.of(self.matlab_code, dict(self), link, joint), link)
        step = run.start()
        while isinstance(step, Call):
            try:
                outputs = yield from calls.serve(*step)
            except ValueError as error:
                step = run.refuse(str(error))
            else:
                step = run.answer(outputs)
        try:
            return shapes.estimate(step.value, link, joint)
        except ValueError as error:
            raise RunError(f"{error} ({self.matlab_code.file})") from None


def scheme_in_file(path: Path) -> type[MatlabScheme]:
    """The scheme of a .m file. An InputError says what is wrong with the file, or that nothing here can run it."""
    code = read_code(path)
    try:
        find_program()
        _check_names(code)
        return scheme_class(code)
    except RunError as error:
        raise InputError(Problem(str(error), str(path))) from None
    except InputError as error:
        raise InputError(*(Problem(one.message, str(path), one.line) for one in error.problems)) from None


def _check_names(code: Code) -> None:
    for file in code.files_named(reserved_names()):
        raise InputError(Problem(f"{file} would hide a function that the testbed needs: rename that file"))


@lru_cache(maxsize=256)
def scheme_class(code: Code) -> type[MatlabScheme]:
    """One class for each code, which a worker makes again from that code."""
    declared = read_declarations(code)
    body: dict[str, Any] = {"__module__": _MODULE, "__doc__": declared.summary, "name": code.name, "matlab_code": code}
    body["__annotations__"] = {name: kind for name, (kind, _) in declared.options.items()}
    body |= {name: option for name, (_, option) in declared.options.items()}
    return type(code.name, (MatlabScheme,), body | declared.attributes)
