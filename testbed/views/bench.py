"""What `bench` prints: the timeline from the wall clock, the means, and the devices' times as keys."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import Console, RenderableType
from rich.text import Text

from testbed.campaign.reports import left_out_lines
from testbed.campaign.results import Results
from testbed.lab.bench import BenchRun
from testbed.lab.devices import WallSpan
from testbed.views.glyphs import GLYPHS
from testbed.views.quantities import count_text, interval_text
from testbed.views.standings import Undecided, standing
from testbed.views.tables.layout import plain_table
from testbed.views.time_axis import round_step, ruler

_LANES = {"command": "command", "settle": "settle", "reading": "power report", "compute": "compute"}
"""The glyph of each kind of span."""
_MARGIN = max(map(len, _LANES)) + 1
_TICK_COLUMNS = 10
_VISIBLE_SHARE = 0.01


def bench_report(console: Console, run: BenchRun) -> Iterator[RenderableType]:
    results = run.results
    if run.trainings:
        yield Text("Each scheme's last training on the wall clock. A dot is under half a column.\n", "dim")
    for label, spans in run.trainings.items():
        yield from _timeline(console, label, spans)
    yield Text.assemble((results.scenario["name"], "bold"), f" on the bench: {results.describe_means()}\n")
    yield from _means(results, console.options.ascii_only)
    yield from map(Text, left_out_lines(results))
    yield from _keys(run)


def _timeline(console: Console, label: str, spans: Sequence[WallSpan]) -> Iterator[Text]:
    ascii_only, columns = console.options.ascii_only, max(console.width - _MARGIN, 2 * _TICK_COLUMNS)
    seconds, kinds = np.array([span.seconds for span in spans]), np.array([span.kind for span in spans])
    total, ends = seconds.sum(), np.cumsum([0, *seconds])
    counts = Counter(kinds.tolist())
    shares = {kind: share for kind in _LANES if (share := seconds[kinds == kind].sum() / total)}
    spent = ", ".join(f"{share:.0%} {kind}" for kind, share in shares.items())
    yield Text.assemble((label, "bold"), f"  {counts['reading']} readings in {total:.3g} s: {spent}")
    step = round_step(total * _TICK_COLUMNS / columns)
    ticks = ((int(time / total * columns), f"{time:g} s") for time in np.arange(0, total, step).round(12))
    marks = ruler(ticks, columns)
    yield Text(" " * _MARGIN + (marks.replace("▏", "|") if ascii_only else marks), "dim")
    for kind in shares:
        so_far = np.interp(np.linspace(0, total, columns + 1), ends, np.cumsum([0, *seconds * (kinds == kind)]))
        line, glyph = Text(kind.ljust(_MARGIN)), GLYPHS[_LANES[kind]]
        for share in np.diff(so_far) * columns / total:
            faint = GLYPHS["idle"].character(ascii_only) if share > _VISIBLE_SHARE else " "
            line.append(*((glyph.character(ascii_only), glyph.style) if share >= 0.5 else (faint, "")))
        yield line
    yield Text()


def _means(results: Results, ascii_only: bool) -> Iterator[RenderableType]:
    found = standing(results, "gain_db", {})
    table = plain_table("scheme", "gain over\nlevel 0, dB", "power\ndBm", "readings", "seconds")
    for scheme in dict.fromkeys([*found.ranked, *results.schemes]):
        power, gain, readings, seconds = (results.mean(column, scheme) for column in results.columns)
        if gain.blocks:
            means = (interval_text(one, ascii_only, blocks=results.blocks) for one in (gain, power))
            style = "bold green" if found.mark(scheme) == "*" else ""
            table.add_row(Text(scheme), *means, count_text(readings.mean), f"{seconds.mean:.3g}", style=style)
    yield table
    if len(found.ranked) > 1:
        best, rival = found.ranked[0], [*found.leaders[1:], found.ranked[1]][0]
        lead = f"{interval_text(results.difference('gain_db', best, rival), ascii_only)} dB"
        doubt = "Undecided" if isinstance(found, Undecided) else "Too close to call"
        is_clear = len(found.leaders) == 1
        verdict = f"{best} gains most, ahead of {rival} by" if is_clear else f"{doubt}: {best} leads {rival} by"
        yield Text(f"\n{verdict} {lead}. Its time is not charged here.")


def _keys(run: BenchRun) -> Iterator[Text]:
    """The emulator charges a report's delay once for a list, and the bench waits for each. So both go in one key."""
    command, reading = 1e3 * run.command_s, 1e3 * run.reading_s
    times = f"A command took {command:.3g} ms and a reading {reading:.3g} ms, in the median"
    yield Text(
        f"\n{times}. Each pattern pays for both. To charge that in the emulator, make this your control section:"
    )
    yield Text(f"control: {{latency_slots: {round(command + reading, 2):g} ms}}", "bold")
    if run.results.scenario["measurement"]["delay_slots"]:
        yield Text("and remove measurement.delay_slots, which the reading includes.")
