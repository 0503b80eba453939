"""How many blocks or episodes a figure rests on, and what a reader must know when `precision` makes them differ."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from testbed.campaign.percentiles import episodes_needed
from testbed.campaign.results import Results
from testbed.views.disclosures import Points, point_name
from testbed.views.names import display_name
from testbed.views.quantities import mean_text
from testbed.views.selection import Selection

_MOST_NAMED_POINTS = 9


def counted_mean(
    results: Results, metric: str, scheme: str, where: Mapping[str, Any], ascii_only: bool, minus: str = ""
) -> str:
    """A mean, or a paired difference. `n=` gives its episodes with `precision`, and otherwise its blocks if too few."""
    found = results.difference(metric, scheme, minus, where) if minus else results.mean(metric, scheme, where)
    sign = "+" if minus else ""
    if results.precision is None:
        return mean_text(results.quantity(metric), found, ascii_only, sign, results.counted_blocks(where))
    return mean_text(results.quantity(metric), found, ascii_only, sign) + episodes_note(
        results, metric, scheme, where, minus
    )


def episodes_note(results: Results, metric: str, scheme: str, where: Mapping[str, Any], other: str = "") -> str:
    """What follows a figure in a run with `precision`, and nothing in any other."""
    episodes = 0 if results.precision is None else results.episodes(scheme, where, metric, other)
    return f" n={episodes}" if episodes else ""


def meaning_of_n(results: Results) -> str:
    if results.precision is None:
        return "n: only that many blocks have a value."
    return "n: its episodes. Means with different n met different channels, so schemes are ranked on those they share."


def percentile_notes(results: Results, metric: str, schemes: Sequence[str], points: Points) -> Iterator[str]:
    """Why the interval of a percentile lacks an end."""
    percent = results.statistic.percentile
    if percent is None:
        return
    needed = episodes_needed(percent)
    if any(1 < results.episodes(scheme, point, metric) < needed for scheme in schemes for point in points):
        side = "from below" if percent < 50 else "from above" if percent > 50 else "at all"
        yield f"Under {needed} episodes cannot bound the {results.statistic.name} {side}."


def episode_notes(chosen: Selection) -> Iterator[str]:
    """For a figure of a run with `precision`."""
    results = chosen.results
    if results.precision is None:
        return
    counts = [{results.episodes(one, point, chosen.metric) for one in chosen.schemes} - {0} for point in chosen.points]
    every = sorted(set().union(*counts))
    if len(every) == 1:
        yield f"Each scheme has {every[0]} episodes."
    elif every:
        yield f"The schemes have {every[0]} to {every[-1]} episodes."
    if chosen.metric != "share" and any(len(found) > 1 for found in counts):
        yield "Those with different numbers met different channels, so small gaps between them mean little."
    for scheme in chosen.schemes:
        if any(results.stopped(scheme, point) == "failed" for point in chosen.points):
            yield f"{display_name(results, scheme)} lacks blocks in which it failed."


def precision_notes(results: Results) -> Iterator[str]:
    """What the precision was measured in, and each reason for an interval that is wider."""
    if results.precision is None:
        return
    schemes, points = results.schemes, results.points
    yield meaning_of_n(results)
    if all(_has_yardstick(results, number) for number in range(len(points))):
        yield "The precision is that of a scheme's share of perfect's effective rate."
    else:
        yield "With no share of perfect to go by, the precision is in per cent of the best effective rate."
    if any(results.stopped(scheme, point) == "behind" for scheme in schemes for point in points):
        yield "A scheme that is far behind stops early, with a wider interval."
    short = [(point, [one for one in schemes if results.stopped(one, point) == "blocks"]) for point in points]
    places = [
        ", ".join(labels) + (f" at {point_name(results, point)}" if point else "") for point, labels in short if labels
    ]
    if len(places) > _MOST_NAMED_POINTS:
        places[_MOST_NAMED_POINTS:] = [f"and at {len(places) - _MOST_NAMED_POINTS} more points"]
    if places:
        yield f"The blocks ran out before the precision was reached, so raise blocks for: {'; '.join(places)}."


def rare_event_notes(results: Results) -> Iterator[str]:
    """Why an interval is wider than the episodes' spread suggests."""
    for point in results.points:
        for scheme, events in results.rare_events(point).items():
            if events and any(event.may_be_missed(results.episodes(scheme, point)) for event in events):
                yield "The intervals allow for events of a stated chance that these episodes may not have met."
                return


def _has_yardstick(results: Results, point: int) -> bool:
    label = results.plan.measured_against(point)
    return label is not None and results.mean("effective_rate", label, results.points[point]).mean > 0
