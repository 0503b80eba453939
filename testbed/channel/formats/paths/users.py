"""Lining up the users of three path lists."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.paths.lists import PathList

Matching = Literal["all", "common", "in_order"]

_KEY = "channel.match_users"


class Users(NamedTuple):
    """For each link, the section of its list that each user has; None where that user is not listed."""

    sections: dict[str, Sequence[int | None]]
    warnings: tuple[Problem, ...] = ()


def match_users(lists: dict[str, PathList], matching: Matching | None) -> Users:
    """Users go by their numbers if every list has them, and else by their places. One section of ib serves all."""
    shared = _unframed(lists["ib"])
    own = {link: paths for link, paths in lists.items() if link != "ib" or len(shared) != 1}
    numbered = {link: paths for link, paths in own.items() if paths.users}
    if matching == "in_order":
        users = Users(dict(_by_place(own)))
    elif len(numbered) == len(own):
        users = _by_number(own, matching)
    else:
        _check_places(numbered)
        users = Users(dict(_by_place(own)))
    if "ib" not in own:
        users.sections["ib"] = [shared[0]] * len(users.sections["ui"])
    return users


def _by_number(lists: dict[str, PathList], matching: Matching | None) -> Users:
    listed = {link: paths.users or {} for link, paths in lists.items()}
    everyone = sorted(set().union(*listed.values()))
    common = [user for user in everyone if all(user in users for users in listed.values())]
    if not common and matching != "all":
        spans = ", ".join(f"{min(users):g} to {max(users):g} in {lists[link].file}" for link, users in listed.items())
        text = f"the path lists have no user in common ({spans})"
        if matching or len(set(map(len, listed.values()))) > 1:
            raise InputError(Problem(f"{text}: give each user one number in all of them", key=_KEY))
        warning = Problem(f"{text}, so they are paired in rising order: set {_KEY}: in_order if that is so", key=_KEY)
        return Users(dict(_by_place(lists)), (warning,))
    warnings = []
    for link, users in listed.items():
        absent = [user for user in everyone if user not in users]
        if absent and matching is None:
            some = ", ".join(f"{user:g}" for user in absent[:5]) + (", ..." if len(absent) > 5 else "")
            text = (
                f"{lists[link].file} lacks {len(absent)} of the {len(everyone)} users ({some}), who get no paths on "
                f"this link: set {_KEY} to all if that is so, to common to leave them out, or to in_order if the "
                "lists count from different numbers"
            )
            warnings.append(Problem(text, key=_KEY))
    kept = common if matching == "common" else everyone
    return Users({link: list(map(users.get, kept)) for link, users in listed.items()}, tuple(warnings))


def _check_places(numbered: dict[str, PathList]) -> None:
    """Beside a list that has no numbers, they must say no more than the places do."""
    starts = set()
    for link, paths in numbered.items():
        users = sorted((paths.users or {}).items(), key=lambda pair: pair[1])
        first_lines = [paths.lines[paths.bounds[place]] for _, place in users if len(paths.section(place))]
        first_number, first_place = users[0]
        starts.add(first_number - first_place + int(paths.opens))
        rise_by_one = len({number - place for number, place in users}) == 1
        if not rise_by_one or first_lines != sorted(first_lines) or len(starts) > 1:
            text = (
                f"the users of {paths.file} do not rise by 1 from the start, and another list does not number its users"
            )
            fix = f"give every list a column of users, or set {_KEY}: in_order to pair them in rising order"
            raise InputError(Problem(f"{text}: {fix}", key=f"channel.{link}"))


def _by_place(lists: dict[str, PathList]) -> dict[str, range]:
    """The sections of each list that are users.

    A `<ue>` at a file's start or end either frames the list or leaves room for a user with no paths. It frames the
    list if every list has it, or if the other lists' counts say so.
    """
    all_open = all(paths.opens for paths in lists.values())
    all_close = all(paths.closes for paths in lists.values())
    spans = {link: _trimmed(paths, all_open, all_close) for link, paths in lists.items()}
    count = min(map(len, spans.values()))
    loose_starts, loose_ends = [], []
    for link, paths in lists.items():
        loose_start = paths.opens and not all_open
        loose_end = paths.closes and not all_close
        loose = [loose_start, loose_end].count(True)
        spare = len(spans[link]) - count
        if spare > loose or not count:
            raise _mismatch(lists, link)
        if 0 < spare < loose:
            raise _unclear(link, paths)
        if spare:
            spans[link] = _unframed(paths)
            continue
        if loose_start:
            loose_starts.append(link)
        if loose_end:
            loose_ends.append(link)
    if any(first != last for first in loose_starts for last in loose_ends):
        raise _unclear(loose_starts[0], lists[loose_starts[0]])
    return spans


def _trimmed(paths: PathList, start: bool, end: bool) -> range:
    return range(1 if start else 0, paths.sections - 1 if end else paths.sections)


def _unframed(paths: PathList) -> range:
    """The sections, but for an empty one before the first `<ue>` or after the last."""
    return _trimmed(paths, paths.opens, paths.closes)


def _mismatch(lists: dict[str, PathList], link: str) -> InputError:
    counts = ", ".join(f"{len(_unframed(paths))} in {paths.file}" for paths in lists.values())
    shared = "; ib may instead hold one list for them all" if "ib" in lists else ""
    return InputError(
        Problem(
            f"the path lists differ in their number of users ({counts}): list the same users in each, parted by "
            f"<ue>, with a line `none` for a user who has no paths{shared}. If a column numbers the users, name "
            "it in channel.columns",
            key=f"channel.{link}",
        )
    )


def _unclear(link: str, paths: PathList) -> InputError:
    return InputError(
        Problem(
            f"the <ue> at the start or end of {paths.file} may or may not stand for a user with no paths, so the "
            "lists cannot be lined up: write a line `none` for such a user, and remove any other <ue> at the ends",
            key=f"channel.{link}",
        )
    )
