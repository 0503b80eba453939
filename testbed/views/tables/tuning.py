"""What `tune` prints: each scheme before and after, on fresh channels."""

import itertools
import math
from collections.abc import Iterator, Sequence

import yaml
from rich.console import RenderableType
from rich.text import Text

from testbed.campaign.statistics import Interval
from testbed.campaign.tuning.outcome import TunedEntry, Tuning
from testbed.views.quantities import interval_text
from testbed.views.tables.layout import plain_table


def tuning_report(tuning: Tuning, ascii_only: bool) -> Iterator[RenderableType]:
    for case, entries in itertools.groupby(tuning.entries, lambda entry: entry.case):
        yield from _case(case or tuning.scenario.settings.name, list(entries), ascii_only)
    if early := dict.fromkeys(entry.label for entry in tuning.entries if not entry.rounds):
        fix = "Add --resume to go on, with more --minutes"
        yield Text(f"The time was up before every step had been tried for {', '.join(early)}. {fix}.\n", "yellow")


def _case(name: str, entries: Sequence[TunedEntry], ascii_only: bool) -> Iterator[RenderableType]:
    perfect = next((one.after.mean for one in entries if one.label == "perfect" and "true_channel" in one.given), 0)
    unit, scale, form = ("% of perfect's", 100 / perfect, ".1f") if perfect > 0 else ("bit/s/Hz", 1, ".2f")

    def shown(found: Interval, sign: str = "") -> str:
        scaled = Interval(scale * found.mean, scale * found.half_width if sign else math.nan, found.blocks)
        return interval_text(scaled, ascii_only, sign, form=form)

    episodes = max(entry.after.blocks for entry in entries)
    heading = f": effective rate in {unit}, on {episodes} fresh episodes, with 95% intervals\n"
    yield Text.assemble((name, "bold"), heading)
    table = plain_table("scheme", "before", "after", "gain, paired", "tried")
    table.add_column("changes", overflow="fold")
    for entry in sorted(entries, key=lambda entry: math.inf if entry.error else -entry.after.mean):
        changes = yaml.safe_dump(entry.changes, default_flow_style=True, sort_keys=False, width=math.inf).strip()[1:-1]
        gain = shown(entry.gain, "+") if entry.changes else ""
        cells = shown(entry.before), "failed" if entry.error else shown(entry.after), gain, str(entry.tried)
        table.add_row(Text(entry.label), *cells, Text(changes), style="dim" if "true_channel" in entry.given else "")
    yield table
    yield Text()
