"""The interpreter's errors, in words and places that the scheme's author knows."""

import re
from collections.abc import Iterable
from pathlib import Path

from testbed.base.text import normalise
from testbed.schemes.matlab.code import Code, without_comments

_SYNTAX_ERRORS = (
    re.compile(r"parse error near line (?P<line>\d+) of file (?P<file>.*)\s+(?P<cause>.*)"),
    re.compile(r"(?P<cause>.*?) near line (?P<line>\d+), column -?\d+ in file (?P<file>.*)"),
)
"""As Octave 7 words one, and as Octave 10 does."""
_NO_RESULT = "value on right hand side of assignment is undefined"
"""What Octave 10 says of the bridge's own line when the scheme has not set its output."""
_RETYPE = "retype the line, which has a typeset space, quote or dash"


def failure_text(message: str, stack: Iterable[tuple[str, float]], code: Code, folder: Path) -> str:
    """The message, with the user's lines that led to it, the deepest first. The code has run in `folder`."""
    places = [
        f"{Path(file).relative_to(folder).as_posix()}, line {line:.0f}"
        for file, line in stack
        if Path(file).is_relative_to(folder) and line > 0
    ]
    syntax = next(filter(None, (form.match(message) for form in _SYNTAX_ERRORS)), None)
    if syntax:
        file, number = Path(syntax["file"]).name, int(syntax["line"])
        message = f"{syntax['cause']}: {_RETYPE}" if _is_typeset(code, file, number) else syntax["cause"]
        places.insert(0, f"{file}, line {number}")
    elif not places and message == _NO_RESULT:
        output = re.findall(r"\w+", without_comments(code.text))[1]
        message = f"'{output}' undefined: set it before the function ends"
    return f"{' '.join(message.split())} ({', called from '.join(dict.fromkeys(places)) or code.file})"


def _is_typeset(code: Code, name: str, number: int) -> bool:
    texts = (content.decode(errors="replace") for file, content in code.files if Path(file).name == name)
    lines = (line for text in texts for line in without_comments(text).split("\n")[number - 1 : number])
    return any(normalise(line) != line for line in lines)
