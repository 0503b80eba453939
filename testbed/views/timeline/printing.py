"""The timeline for a caller in Python, who has no terminal and gives numbers where a command takes text."""

import io
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Integral

from rich.console import Console, RenderableType

from testbed.base.errors import InputError
from testbed.views.svg import as_svg

Drawing = Callable[[Console], Iterable[RenderableType]]

_ENCODINGS = {"text": "utf-8", "ascii": "ascii"}
_LARGEST_SIZE = 1000


def renderer(form: str, size: tuple[int, int]) -> Callable[[Drawing], str]:
    """What turns a drawing into text of this form. Mistakes are refused now, before anything is emulated."""
    if form not in (*_ENCODINGS, "svg"):
        raise InputError(f"there is no format {form!r}: choose from {', '.join(_ENCODINGS)}, svg")
    is_pair = isinstance(size, tuple | list) and len(size) == 2
    if not is_pair or not all(isinstance(count, Integral) and 1 <= count <= _LARGEST_SIZE for count in size):
        raise InputError(f"size must be (columns, lines), each from 1 to {_LARGEST_SIZE}, not {size!r:.80}")
    if form == "svg":
        return partial(as_svg, size=size, title="irs-testbed timeline")
    return partial(_as_text, size=size, encoding=_ENCODINGS[form])


def as_typed(numbers: int | range | None) -> str | None:
    """A number or a range, as on the command line. Anything else becomes text that is refused there.

    >>> as_typed(range(2, 5))
    '2:5'
    """
    if isinstance(numbers, range) and numbers.step == 1:
        return f"{numbers.start}:{numbers.stop}"
    return None if numbers is None else str(numbers)


def _as_text(draw: Drawing, size: tuple[int, int], encoding: str) -> str:
    written = io.BytesIO()
    file = io.TextIOWrapper(written, encoding, errors="backslashreplace", newline="\n", write_through=True)
    console = Console(file=file, color_system=None, force_jupyter=False, legacy_windows=False)
    console.size = size
    for renderable in draw(console):
        console.print(renderable)
    return written.getvalue().decode(encoding).rstrip("\n")
