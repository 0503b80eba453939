"""The band, the link budget and the slot budget."""

import math
from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from testbed.channel.delays import SHARE, DelaySpan, duration_text
from testbed.channel.link_budget import LinkBudget
from testbed.emulator.records.trace import SLOT_KINDS
from testbed.emulator.system import System
from testbed.phy.decibels import to_db
from testbed.views.glyphs import GLYPHS, legend
from testbed.views.quantities import count_text
from testbed.views.tables.layout import plain_table
from testbed.views.time_axis import apportion


def band_table(span: DelaySpan, system: System) -> Iterator[RenderableType]:
    """The carrier, the channel's delays against those that it can follow, and what its pilots gain."""
    band, beams = system.band, system.ue.size
    followed = duration_text(band.subbands / band.bandwidth_hz)
    prefix = duration_text(band.cyclic_prefix_s)
    gain_db = to_db(system.airtime.pilots(beams).gain)
    slots = system.airtime.pilot_slots(beams)
    rows = {
        "bandwidth": f"{band.bandwidth_hz / 1e6:,.6g} MHz: {band.subcarriers:,} x {band.spacing_khz:g} kHz",
        "subbands": f"{band.subbands} of {band.subband_width:.4g} subcarriers, for a delay span up to {followed}",
        "symbol": f"{duration_text(band.symbol_us / 1e6)}, with a cyclic prefix of {prefix}",
        "delay span": _span_text(span),
        "pilots": f"{gain_db:+.1f} dB over one subcarrier; a period takes {slots} slot{'' if slots == 1 else 's'}",
    }
    table = Table.grid(padding=(0, 2))
    for name, text in rows.items():
        table.add_row(name, text)
    yield Text("Band", "bold")
    yield table
    yield Text()


def _span_text(span: DelaySpan) -> str:
    if span.folded:
        return "unknown, and probably more than the subbands follow"
    if span.seconds is None:
        return "unknown: there are too few subbands to show it, or no path by the surface"
    if span.flat:
        return "none: the channel is flat"
    return f"about {duration_text(span.seconds)} holds {SHARE:.0%} of the cascade's power"


def link_table(budget: LinkBudget, system: System) -> Iterator[RenderableType]:
    """Gains from one antenna to one antenna, and the SNR of the paths that join the UE and the BS."""
    mean = f"mean of {budget.sampled} realisations"
    if budget.ues:
        mean += f" and {len(budget.ues)} UEs"
    yield Text.assemble(("Link budget", "bold"), f" from antenna to antenna, {mean}")
    pilot_mw, elements = system.pilot_mw(system.ue.size), system.by_elements.irs.size
    table = plain_table("path", "gain dB", "uplink pilot SNR dB", "data SNR dB")
    for path, gain in (("UE-IRS", budget.ui_db), ("IRS-BS", budget.ib_db)):
        table.add_row(path, _gain_text(gain))
    for path, gain in (
        ("direct", budget.ub_db),
        ("by one element", budget.element_db),
        (f"by all {elements} in phase", budget.element_db + 2 * to_db(elements)),
    ):
        ratios = (gain + to_db(power / system.noise_mw) for power in (pilot_mw, system.data_mw))
        table.add_row(path, *(f"{value:.1f}" for value in (gain, *ratios)))
    yield table
    yield Text()
    if budget.ues:
        yield Text.assemble(("Each UE", "bold"), "; the SNRs above are those of a UE that has all the power")
        yield _ue_table(budget.ues, elements)
        yield Text()


def _ue_table(budgets: Sequence[LinkBudget], elements: int) -> Table:
    table = plain_table("gain dB", "UE-IRS", "direct", "by one element", f"by all {elements} in phase")
    for ue, one in enumerate(budgets):
        gains = (one.ui_db, one.ub_db, one.element_db, one.element_db + 2 * to_db(elements))
        table.add_row(f"UE {ue}", *map(_gain_text, gains))
    return table


def _gain_text(gain_db: float) -> str:
    return "unknown" if math.isnan(gain_db) else f"{gain_db:.1f}"


def slot_table(console: Console, rows: Sequence[tuple[str, Sequence[float]]], title: str) -> Iterator[RenderableType]:
    """Each row's slots, in the order of `SLOT_KINDS`, with a bar where there is room."""
    if not rows:
        return
    used = [k for k, kind in enumerate(SLOT_KINDS) if kind in ("pilot", "data") or any(row[k] for _, row in rows)]
    cells = [[name, *(count_text(float(budget[k])) for k in used)] for name, budget in rows]
    headings = ["scheme", *(SLOT_KINDS[k] for k in used)]
    taken = sum(max(map(cell_len, column)) + 2 for column in zip(headings, *cells, strict=True))
    bar_width, ascii_only = min(console.width - taken - 1, 50), console.options.ascii_only
    barred = bar_width >= len(used) + 3
    table = plain_table(*headings, *([""] if barred else []))
    for texts, (_, budget) in zip(cells, rows, strict=True):
        table.add_row(*map(Text, texts), *([_bar(budget, bar_width, ascii_only)] if barred else []))
    yield Text(title, "bold")
    yield table
    if barred:
        yield legend({SLOT_KINDS[k] for k in used}, console.width, ascii_only)


def _bar(budget: Sequence[float], width: int, ascii_only: bool) -> Text:
    bar = Text()
    for kind, columns in zip(SLOT_KINDS, apportion(budget, width), strict=True):
        bar.append(GLYPHS[kind].character(ascii_only) * columns, GLYPHS[kind].style)
    return bar
