"""Matching names however they were typed, and suggesting the one that was meant."""

import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from itertools import zip_longest

from testbed.base.errors import InputError
from testbed.base.text import excerpt, normalise

_SEPARATORS = re.compile(r"""(?:[\s_,:;=()\[\]{}"]|\.(?!\d)|(?<=.)-(?=\s*[^\W\d]))+""")
"""What only parts words. A point before a digit, and a minus that no word follows, belong to a number."""
_BEFORE_NUMBER = re.compile(r"(?<=[^\W\d_])[ _](?=\d)")
_HYPHEN_BEFORE_NUMBER = re.compile(r"[^\W\d_]-\d")
_LETTERS_PER_SLIP = 4


def spelling(name: str) -> str:
    """`Co-OBO`, `co obo` and `co_obo` are one name."""
    return re.sub(r"[\W_]+", "", normalise(name)).casefold()


def signed_spelling(name: str) -> str:
    """A name that a user gave, without its case and what parts its words. Signs, points and other symbols stay.

    >>> [signed_spelling(name) for name in ("Co-OBO", "SNR = -10 dB", "1.5 m", "1 5", "A+")]
    ['coobo', 'snr-10db', '1.5m', '1_5', 'a+']
    """
    plain = normalise(name).casefold().strip()
    return _SEPARATORS.sub(_between_numbers, plain)


def _between_numbers(separator: re.Match[str]) -> str:
    name, (start, end) = separator.string, separator.span()
    return "_" if name[max(start - 1, 0) : start].isdecimal() and name[end : end + 1].isdecimal() else ""


def matching(typed: str, names: Iterable[str], form: Callable[[str], str] = signed_spelling) -> str | None:
    """The name that was typed: exactly, or else in a spelling that fits no other.

    The names of components and choices hold no numbers, and are matched in the looser `form` of `spelling`.

    >>> matching("SEROM_8", ["serom-8"]), matching("-10 dB", ["+10 dB", "10 dB"]), matching("1.5 m", ["15 m"])
    ('serom-8', None, None)
    """
    names = list(names)
    if typed in names:
        return typed
    for spelled in (normalise, form):
        wanted = spelled(typed)
        alike = {name for name in names if spelled(name) == wanted}
        if alike and wanted:
            return alike.pop() if len(alike) == 1 else None
    # `serom_8` finds `serom-8`, but a minus is never taken away, and a plus never becomes one.
    hyphenated = form(_BEFORE_NUMBER.sub("-", typed))
    alike = {name for name in names if _HYPHEN_BEFORE_NUMBER.search(name) and form(name) == hyphenated}
    return alike.pop() if len(alike) == 1 else None


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """The name that was probably meant: a near miss, or one that the typed name begins or ends."""
    spelled = {spelling(name): name for name in names}
    wanted = spelling(typed[:100])
    close = get_close_matches(wanted, spelled, n=1, cutoff=0.75)
    close = close or [name for name in spelled if len(wanted) > 2 and name.startswith(wanted)]
    close = close or get_close_matches(wanted, spelled, n=1, cutoff=0.65)
    close = close or [name for name in spelled if len(wanted) > 3 and wanted in name]
    return spelled[close[0]] if close else None


def is_typo(typed: str, name: str) -> bool:
    """Whether one letter is missing, added, wrong or swapped with the next, or in each word one in four, up to two.

    A word with another beginning is another word, as `los` is beside `nlos`.

    >>> is_typo("aray", "array"), is_typo("ris", "irs"), is_typo("area", "array"), is_typo("los_paths", "nlos_paths")
    (True, True, False, False)
    """
    if typed[:1] != name[:1] and typed[:2] != name[1::-1]:
        return False
    if _is_within(spelling(typed), spelling(name), 1):
        return True
    words = list(zip_longest(typed.split("_"), name.split("_"), fillvalue=""))
    return all(_is_within(own, word, min(len(word) // _LETTERS_PER_SLIP, 2)) for own, word in words)


def _is_within(first: str, second: str, edits: int) -> bool:
    """Whether the Damerau-Levenshtein distance is at most `edits`."""
    while first and first[:1] == second[:1]:
        first, second = first[1:], second[1:]
    if first == second or not edits:
        return first == second
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return any(_is_within(*rest, edits - 1) for rest in rests)


def suggestion(typed: str, names: Iterable[str]) -> str:
    """What to write in place of a name that is not one of `names`."""
    names = [name for name in names if name and name.isprintable()]
    if not names:
        return "there is none to choose from, so add it first"
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    if near := nearest(typed, names):
        return f"did you mean {near}?" + (f" The choices are {listed}" if len(names) > 1 else "")
    return f"choose from {listed}"


def unknown_label(typed: str, labels: Iterable[str]) -> str:
    """The message for a label that `matching` does not find."""
    return f"no scheme has the label {excerpt(typed)}: {suggestion(typed, labels)}"


def chosen_labels(wanted: list[str], labels: list[str]) -> list[str]:
    """The labels that were asked for, in any spelling that fits just one; all of them when none is named."""

    def find(name: str) -> str:
        if (label := matching(name, labels)) is None:
            raise InputError(unknown_label(name, labels))
        return label

    return list(dict.fromkeys(map(find, wanted))) or labels
