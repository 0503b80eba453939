"""The one place that reads typed text: files in any usual encoding, pasted characters, and numbers with units."""

import math
import re
from pathlib import Path

import charset_normalizer

from testbed.base.errors import InputError, Problem
from testbed.base.units import UNITS

_PASTED: dict[int, str] = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u02d7\ufe63"), "-"),
    **dict.fromkeys([0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "),
    **dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), *range(0x2060, 0x206A), 0xFEFF], ""),
    **dict.fromkeys(map(ord, "\u2018\u2019\u201a\u201b"), "'"),
    **dict.fromkeys(map(ord, "\u201c\u201d\u201e\u201f"), '"'),
    **dict.fromkeys(map(ord, "\u00d7\u2715\u2a2f"), "x"),
    **dict(zip(range(0xFB00, 0xFB05), ("ff", "fi", "fl", "ffi", "ffl"), strict=True)),
    0x03BC: "µ",
    0x2236: ":",
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_DECIMAL = r"(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)"
_NUMBER = re.compile(rf"([-+]?) ?({_DECIMAL})(?:[eEdD]([-+]?\d+))?\s*(.*)", re.ASCII | re.DOTALL)
_POWER_OF_TEN = re.compile(rf"([-+]?) ?(?:({_DECIMAL}) ?[x*·⋅] ?)?10(?:\^|\*\*)[({{]?([-+]?\d+)[)}}]?\s*(.*)", re.ASCII)
_LONGEST_NUMBER = 400

_UNICODE = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_ENCODINGS = [*_UNICODE, "cp1252", "gb2312"]
"""GB2312 is GB18030's simplified Chinese. The rest of GB18030 has a character for Windows-1252's "µs" and "ül"."""
_SIGNATURES = (
    (b"PK\x03\x04", "a zip archive, as .npz, .docx and .xlsx files are"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"%PDF-", "a PDF"),
    (b"MATLAB 5.0 MAT", "a MATLAB file"),
    (b"MATLAB 7.3 MAT", "a MATLAB file"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"{\\rtf", "rich text (RTF)"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")


def normalise(text: str) -> str:
    """Replace what a PDF, a word processor or an East Asian keyboard puts in place of ASCII.

    >>> normalise("\u221289\u00a0dBm")
    '-89 dBm'
    """
    return text if text.isascii() else text.translate(_PASTED)


def excerpt(text: str, width: int = 40) -> str:
    """Typed text, quoted and short enough for a message, with nothing in it that a terminal would act on."""
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def parse_number(text: str, unit: str | None = None) -> int | float:
    """A finite decimal number, which its own unit may follow. A ValueError names the cause and the fix.

    >>> parse_number("010"), parse_number("2.4e3"), parse_number("30 dBm", "dbm")
    (10, 2400.0, 30)
    """
    if len(text) > _LONGEST_NUMBER:
        raise ValueError(f"{excerpt(text)} is too long for a number: write one number of a few digits")
    plain = text.strip()
    if not plain.isascii():
        # Only typesetting puts a thin space between digits; an ordinary one may part two numbers.
        plain = re.sub(r"(?<=\d)[\u2009\u202f](?=\d{3}(?!\d))", "", plain)
        plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), plain)
        plain = normalise(plain).strip()
    match = _POWER_OF_TEN.fullmatch(plain) or _NUMBER.fullmatch(plain)
    if not match or (match[4] and not _is_unit(match[4], unit)):
        raise ValueError(_why_not(excerpt(text.strip()), plain, match[4] if match else "", unit))
    sign, digits, exponent, _ = match.groups()
    digits = digits or "1"
    value = float(f"{sign}{digits}e{exponent or 0}")
    if not math.isfinite(value):
        raise ValueError(f"{excerpt(text.strip())} is too large: write a finite number")
    return int(sign + digits) if exponent is None and "." not in digits else value


def _spellings(unit: str) -> tuple[str, ...]:
    return UNITS.get(unit.lower()) or next((names for names in UNITS.values() if unit in names), (unit,))


def _is_unit(typed: str, unit: str | None) -> bool:
    typed = typed.strip("[]() -")
    # A capital M after a number is as likely to be "mega" as "metre".
    return unit is not None and typed != "M" and typed.lower() in {name.lower() for name in _spellings(unit)}


def _why_not(shown: str, plain: str, rest: str, unit: str | None) -> str:
    if not plain:
        return "the value is empty: write a number"
    if re.fullmatch(r"[-+]?\.?(nan|inf|infinity|∞)", plain, re.IGNORECASE):
        return f"{shown} is not finite: write a finite number"
    if comma := re.match(r"([-+]?\d+),(\d+)(?![\d,.])", plain):
        whole, fraction = comma.groups()
        if len(fraction) == 3 and whole.lstrip("+-") != "0":
            return f"{shown} is ambiguous because of its comma: write {whole}{fraction} or {whole}.{fraction}"
        return f"{shown} has a comma: write one number, with a decimal point, as {whole}.{fraction}"
    if re.match(r"[,.'] ?\d", rest):
        return f"{shown} has commas or other separators: write one number, with at most a decimal point"
    if re.match(r"[-+]?0[xob][0-9a-f]+$", plain, re.IGNORECASE):
        return f"{shown} is not decimal: write it in base 10"
    if re.match(r"[-+]?\.?\d", rest):
        return f"{shown} looks like several numbers: write one, as in 1e-3, or a list in brackets"
    if rest == "%":
        return f"{shown} is a percentage: write it as a fraction, such as 0.05 for 5%"
    if rest.startswith(("#", "%", "//", ";", ",")):
        return f"{shown} has something after the number: remove it, or start a comment with a space and #"
    if re.match(r"[-+*/^:x~] ?[\d(*]", rest):
        return f"{shown} is not one number, and nothing is worked out: write the value itself"
    if rest in ("k", "K"):
        return f"{shown} ends in a multiplier: write the number in full, or as in 2.4e3"
    if rest and (rest[0].isalpha() or rest[0] in "°[("):
        if unit is None:
            return f"{shown} has the unit {excerpt(rest)}, but this number takes none: write the number alone"
        own = _spellings(unit)[0]
        return f"{shown} has the unit {excerpt(rest)}, but this number is in {own}: convert it to {own}"
    return f"{shown} is not a number: write one such as 30, -2.5 or 1e-3"


def read_text(path: Path, max_bytes: int) -> str:
    """A text file's content with LF line ends, however it was saved. An InputError names the file."""

    def refusal(message: str, line: int | None = None) -> InputError:
        return InputError(Problem(message, str(path), line))

    try:
        if path.is_dir():
            raise refusal("this is a folder: name a file in it")
        size = path.stat().st_size
        data = b""
        if size <= max_bytes:
            with path.open("rb") as stream:
                # A pipe reports no size, so it is read up to the limit.
                data = stream.read() if path.is_file() and size else stream.read(max_bytes + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise refusal("no such file: check the path") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(f"cannot read the file ({reason}): check its path and permissions") from None
    if max(size, len(data)) > max_bytes:
        raise refusal(f"the file is too large (the limit is {max_bytes:,} bytes): check that it is the right one")
    for signature, kind in _SIGNATURES:
        if data.startswith(signature):
            raise refusal(f"this is {kind}, not plain text: name a text file, or save it as one")
    # Keys and numbers are no prose: no language counts, and only text that is all noise is ruled out.
    decoded = charset_normalizer.from_bytes(
        data,
        cp_isolation=_ENCODINGS,
        steps=1,
        chunk_size=65_536,
        threshold=10,
        language_threshold=1,
        preemptive_behaviour=False,
    ).best()
    if decoded is None:
        raise refusal("the file is not plain text in UTF-8, UTF-16, UTF-32, Windows-1252 or GB2312: save it as UTF-8")
    text = re.sub(r"(?<![\x1a\x00])[\x1a\x00]+[\r\n]*\Z", "", str(decoded)).replace("\ufeff", "")
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    if control := _CONTROL.search(text):
        message = f"the file is not plain text (it holds the control character U+{ord(control[0]):04X})"
        raise refusal(
            f"{message}: remove it, or save the file again as UTF-8", text.count("\n", 0, control.start()) + 1
        )
    return re.sub("[\x0b\x0c\u2028\u2029]", "\n", text)
