"""Who wins in each case, in words, and where a user's own scheme stands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from testbed.campaign.results import Results
from testbed.views.disclosures import given_for_free, point_name
from testbed.views.quantities import interval_text
from testbed.views.sample_sizes import episodes_note
from testbed.views.standings import FEW_EPISODES, Standing, Undecided, is_lead, references, standing


def who_wins_where(results: Results, ascii_only: bool) -> Iterator[RenderableType]:
    """The outcome of each case, the tally of each winner, and the places of the user's schemes."""
    apart = references(results, results.points)
    if len(results.schemes) - len(apart) < 2:
        return
    found = [(point, standing(results, "effective_rate", point)) for point in results.points]
    yield Text.assemble(("Who wins where", "bold"), ", by effective rate; margins are paired, in bit/s/Hz")
    yield _lines(results, [(point, _outcome(results, point, one, ascii_only)) for point, one in found])
    for scheme in results.schemes:
        marks = {one.mark(scheme) for _, one in found}
        if "*" in marks and scheme not in results.plan.own_labels:
            yield Text(f"{scheme} {_tally(scheme, found)}")
        if any(marks) or scheme in results.plan.given:
            yield from map(Text, given_for_free(results, scheme, results.points))
    short = [point_name(results, point) for point, one in found if isinstance(one, Undecided)]
    if short:
        yield Text(f"More blocks may decide what rests on under {FEW_EPISODES} episodes: {'; '.join(short)}.")
    yield Text()
    for scheme in results.plan.own_labels:
        if scheme in apart:
            yield Text(f"Your scheme {scheme} is given the true channel, so it does not compete.\n")
            continue
        yield Text.assemble("Your scheme ", (scheme, "bold"), f" {_tally(scheme, found)}")
        yield _lines(results, [(point, Text(place(results, point, one, scheme, ascii_only))) for point, one in found])
        yield Text()


def place(results: Results, where: Mapping[str, Any], found: Standing, scheme: str, ascii_only: bool) -> str:
    """A scheme's rank, and its margin to the leader. The leader's own is to whom it ties with, or else to the next."""
    if scheme in references(results, [where]):
        return "not ranked, as it is given the true channel"
    if results.refusal(scheme, where):
        return "left out, as it refuses this case"
    if scheme not in found.ranked:
        return "not ranked, as some of its blocks are missing"
    if not found.leaders:
        return "no scheme earns anything"
    rank = found.ranked.index(scheme) + 1
    ending = "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    text = f"{rank}{ending} of {len(found.ranked)}"
    if len(found.ranked) == 1:
        return text
    rival = found.ranked[0] if rank > 1 else [*found.leaders[1:], found.ranked[1]][0]
    gap = results.difference("effective_rate", *((scheme, rival) if rank == 1 else (rival, scheme)), where)
    if is_lead(gap):
        margin = interval_text(gap, ascii_only) + episodes_note(results, "effective_rate", scheme, where, rival)
        return f"{text}, {'ahead of' if rank == 1 else 'behind'} {rival} by {margin}"
    return f"{text}, {'undecided' if isinstance(found, Undecided) else 'too close to call'} against {rival}"


def _outcome(results: Results, where: Mapping[str, Any], found: Standing, ascii_only: bool) -> Text:
    competing = len(results.schemes) - len(references(results, [where]))
    if competing < 2:
        return Text("no contest, as fewer than two schemes go without the true channel")
    if not found.leaders:
        return Text("no scheme earns anything" if found.ranked else "no scheme has all its blocks")
    best = found.leaders[0]
    if len(found.ranked) == 1:
        return Text(f"only {best} has all its blocks")
    gap = results.difference("effective_rate", best, found.ranked[1], where)
    margin = f"{found.ranked[1]} by {interval_text(gap, ascii_only)}"
    margin += episodes_note(results, "effective_rate", best, where, found.ranked[1])
    if math.isnan(gap.half_width):
        return Text(f"undecided: {best} leads {margin}, but one episode gives no interval")
    if len(found.leaders) == 1:
        return Text.assemble((best, "bold green"), f" wins, ahead of {margin}")
    leaders = f"{', '.join(found.leaders[:-1])} and {found.leaders[-1]}"
    if isinstance(found, Undecided):
        return Text(f"undecided between {leaders}")
    return Text.assemble("a tie of ", (leaders, "green"))


def _tally(scheme: str, found: Sequence[tuple[Mapping[str, Any], Standing]]) -> str:
    marks = [one.mark(scheme) for _, one in found]
    ties = f", and ties for first in {marks.count('=')}" if "=" in marks else ""
    undecided = f"; too few episodes to tell in {marks.count('?')}" if "?" in marks else ""
    return f"wins {marks.count('*')} of {len(found)}{ties}{undecided}."


def _lines(results: Results, rows: Sequence[tuple[Mapping[str, Any], Text]]) -> Table:
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    table.add_column(overflow="fold", max_width=30)
    table.add_column(overflow="fold")
    for point, text in rows:
        table.add_row(Text(point_name(results, point)), text)
    return table
