"""What a MATLAB scheme declares in its comments. They are read with no interpreter, and never evaluated.

% @option periods = 6 in [1, 1000]    % How many patterns to sound.
% @side_information noise_power path_losses
% @joint
"""

import difflib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError

from testbed.base.component import PlotStyle
from testbed.base.errors import InputError, Problem
from testbed.base.text import excerpt, parse_number
from testbed.schemes.base import CoherentScheme, Scheme
from testbed.schemes.link import SIDE_INFORMATION
from testbed.schemes.matlab.code import Code, without_block_comments, without_comments

_KEYWORDS = ("option", "side_information", "joint", "display_name", "plot_style", "surface_mode", "needs_samples")
_NAME = r"[A-Za-z][A-Za-z0-9_]{0,62}"
_TEXT = r"""'(?:[^']|'')*'|"(?:[^"]|"")*\""""
_OPTION = re.compile(rf"({_NAME})\s*=\s*((?:{_TEXT}|[^'\"])+?)(?:\s+in\s*([\[{{].*))?")
_SIGNATURE = re.compile(r"\s*function\b\s*(?:(\[[^\]]*\]|\w+)\s*=)?\s*[\w.]+[ \t]*(?:\(([^)]*)\))?")
_TAKEN = ("name", "display_name", "joint", "matlab_code")
"""Attributes of the scheme's class that `Scheme` leaves unset."""
_NEAR = 0.8
"""How like a keyword a word must be to pass for a slip. Others, such as @author, are left alone."""


@dataclass
class Declarations:
    """The parts of the scheme's class: pydantic fields, and class attributes."""

    options: dict[str, Any] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    summary: str = ""


def read_declarations(code: Code) -> Declarations:
    """An InputError holds every mistake."""
    _check_function(code)
    declared, problems = Declarations(), []
    for number, line in enumerate(without_block_comments(code.text).split("\n"), 1):
        match = re.fullmatch(r"\s*[%#]+\s*@([\w-]+):?(.*)", line)
        if match:
            try:
                _declare(declared, match[1], match[2].strip(), code.folder)
            except ValueError as error:
                problems.append(Problem(str(error), code.file, number))
    if problems:
        raise InputError(*problems)
    declared.summary = _summary(code)
    return declared


def _check_function(code: Code) -> None:
    if not re.fullmatch(_NAME, code.name):
        fix = 'rename the file with letters, digits and "_", starting with a letter'
        raise InputError(Problem(f"MATLAB cannot call a function named {excerpt(code.name)}: {fix}", code.file))
    match = _SIGNATURE.match(re.sub(r"\.\.\..*\n", " ", without_comments(code.text)))
    wanted = f"`function result = {code.name}(link)`"
    if not match:
        raise InputError(Problem(f"the file does not begin with a function: begin it with {wanted}", code.file))
    if not re.search(r"\w", match[1] or "") or len(re.findall(r"\w+|~", match[2] or "")) != 1:
        fix = f"write {wanted}, or call this function from such a one in a file beside it"
        raise InputError(Problem(f"a scheme takes the link alone, and returns its estimate: {fix}", code.file))


def _summary(code: Code) -> str:
    """MATLAB's help line: the comment that comes first, before the function's line or right after it."""
    match = re.match(r"\s*(?:function\b.*\s*)?[%#]+[^\S\n]*([^@\s{].*)", code.text)
    line = "".join(filter(str.isprintable, " ".join(match[1].split()))) if match else ""
    return line.removeprefix(f"{code.name.upper()} ").strip() or "A scheme in MATLAB."


def _declare(declared: Declarations, keyword: str, written: str, folder: Path) -> None:
    rest = _without_remark(keyword, written).strip()
    words = re.findall(r"[^\s,;'\"]+", rest)
    if keyword == "option":
        name, option = _option(rest.rstrip("; "), written[len(rest) :].lstrip("%# \t"), folder)
        if name in declared.options:
            raise ValueError(f"the option {name} is declared twice: remove one")
        declared.options[name] = option
    elif keyword == "side_information":
        if not words or not all(re.fullmatch(_NAME, word) for word in words):
            raise ValueError(f"{excerpt(rest)} is not side information: choose from {', '.join(SIDE_INFORMATION)}")
        declared.attributes[keyword] = tuple(dict.fromkeys([*declared.attributes.get(keyword, ()), *words]))
    elif keyword == "joint":
        if words:
            raise ValueError("@joint takes no value: write it alone, or remove the line")
        declared.attributes[keyword] = True
    elif keyword == "needs_samples":
        declared.attributes["refusal"] = CoherentScheme.refusal
    elif keyword == "display_name" and rest:
        declared.attributes[keyword] = _scalar(rest) if re.fullmatch(_TEXT, rest) else rest
    elif keyword == "surface_mode":
        if rest not in ("controlled", "static", "absent"):
            raise ValueError(f"{excerpt(rest)} is not a surface mode: write controlled, static or absent")
        declared.attributes[keyword] = rest
    elif keyword == "plot_style":
        try:
            declared.attributes[keyword] = TypeAdapter(PlotStyle).validate_python(words)
        except ValidationError:
            raise ValueError("give a colour, a marker and a line, as in `@plot_style #1b9e77 s dashed`") from None
    else:
        for meant in difflib.get_close_matches(keyword.lower(), _KEYWORDS, 1, _NEAR):
            raise ValueError(f"@{keyword} declares nothing as it stands: write @{meant} and what it declares")


def _without_remark(keyword: str, written: str) -> str:
    """A colour begins with #, and a name may hold % or #. So only two blanks set a remark off from an unquoted name."""
    if keyword == "plot_style":
        return written.partition("%")[0]
    if keyword == "display_name" and not re.fullmatch(rf"(?:{_TEXT})\s*(?:[%#].*)?", written):
        return re.split(r"(?:\s\s|\t)[%#]", written)[0]
    return without_comments(written)


def _option(written: str, help_text: str, folder: Path) -> tuple[str, Any]:
    """An option's name, with its type and its field. The type is that of the default."""
    match = _OPTION.fullmatch(written)
    if not match:
        raise ValueError("an option is a name and its default, as in `@option periods = 6 in [1, 100]`")
    if "\ufffd" in written:
        raise ValueError("this line is in a code page that cannot be told from others: save the file as UTF-8")
    name, value, allowed = match.groups()
    if name in _TAKEN or hasattr(Scheme, name):
        raise ValueError(f"the testbed uses the name {name} itself: rename the option")
    kind, default = _default(value, folder)
    limits: dict[str, Any] = {}
    if allowed and re.fullmatch(r"\{.*\w.*\}", allowed):
        kind = Literal[tuple(_items(allowed))]
    elif allowed:
        limits = _limits(allowed, kind)
    option = Field(default, description=help_text or None, **limits)
    if allowed:
        limited: Any = Annotated[kind, Field(**limits)]
        try:
            TypeAdapter(limited).validate_python(default)
        except ValidationError:
            raise ValueError(f"the default of {name}, {value}, is not in {allowed}: change one of them") from None
    return name, (kind, option)


def _default(value: str, folder: Path) -> tuple[Any, Any]:
    if value == "file":
        return Path, ...
    file = re.fullmatch(rf"file\(\s*({_TEXT})\s*\)", value)
    if file:
        return Path, folder / _scalar(file[1])
    if not re.fullmatch(r"\[.*\]|\{.*\}", value):
        default = _scalar(value)
        return type(default), default
    items = _items(value)
    if not items and value.startswith("["):
        return float | None, None
    kinds = set(map(type, items)) or {str}
    kinds = {float} if kinds == {int, float} else kinds
    if len(kinds) > 1:
        raise ValueError(f"{excerpt(value)} mixes kinds of value: list only numbers, or only text")
    return tuple[kinds.pop(), ...], tuple(items)  # type: ignore[misc]


def _limits(allowed: str, kind: Any) -> dict[str, Any]:
    words = re.findall(r"[^\s,\[\]]+", allowed)
    if len(words) != 2 or kind not in (int, float, float | None):
        raise ValueError("after `in`, give a number's limits as [low, high], or the choices as {'a', 'b'}")
    ends = zip(("ge", "le"), words, strict=True)
    return {end: parse_number(word) for end, word in ends if word.lower().lstrip("+-") != "inf"}


def _items(written: str) -> list[Any]:
    words = re.findall(rf"{_TEXT}|;|[^\s,;]+", written[1:-1])
    if ";" in words:
        raise ValueError(f"{excerpt(written)} has several rows: write one row, and reshape it in the function")
    return [_scalar(word) for word in words]


def _scalar(word: str) -> Any:
    if re.fullmatch(_TEXT, word):
        return word[1:-1].replace(2 * word[0], word[0])
    if word in ("true", "false"):
        return word == "true"
    if word[0].isalpha():
        raise ValueError(f"{excerpt(word)} is not a plain value: write a finite number, true, false or 'text'")
    return parse_number(word)
