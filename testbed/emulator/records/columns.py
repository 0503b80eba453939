"""The result columns. The store, the CSV files, expectations, tables and figures all take them from here.

A measured column is the attribute of that name of a `BlockResult`. A slot column is counted from the trace. A derived
metric is not stored: it is worked out from the columns, of any release's run, whenever it is read.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.types import Real


class Derivation(NamedTuple):
    """A metric that is a function of means, such as the decibels of a mean or the ratio of two.

    `terms(read)` gives what is averaged, each with a value for each block. `read(column)` is the scheme's column, and
    `read(column, name)` that of the scheme with this label or name, which is empty if none ran. `of_means` turns the
    means into the metric. It must take complex numbers too, from which the slopes for its interval are found.
    """

    terms: Callable[[Callable[..., Real]], tuple[Real, ...]]
    of_means: Callable[..., Any]


class Column(NamedTuple):
    name: str
    title: str
    whole: bool = False
    """Whether it is a count."""
    in_csv: bool = True
    """Measured times and what only the verdict reads are stored, but stay out of the CSV files."""
    events: tuple[str, ...] = ()
    """For a slot column, the events of the trace whose slots it counts."""
    rank: int = 0
    """A slot in which several events overlap counts in the column of the highest rank."""
    derivation: Derivation | None = None
    better: int = 0
    """1 if the highest mean wins, -1 if the lowest does, and 0 if it is no contest."""
    percent: bool = False
    """Whether it is a fraction that tables and figures show in per cent."""
    logarithmic: bool = False
    """Whether figures give it a logarithmic axis."""
    is_event: bool = False
    """Whether its values are 0 and 1, so that its mean is a probability."""

    @property
    def in_decibels(self) -> bool:
        return "dB" in self.title

    @property
    def absent(self) -> int | None:
        """Its value in a run that was stored before the column existed."""
        return 0 if self.events else None


def pooled(column: str) -> Derivation:
    """Of errors that are stored in dB over their block's cascade: the summed errors over the summed energies."""

    def terms(read: Callable[..., Real]) -> tuple[Real, ...]:
        return 10 ** (read(column) / 10) * read("cascade_energy"), read("cascade_energy")

    return Derivation(terms, lambda error, energy: 10 * np.log10(error / energy))


def _slots(kind: str, rank: int, *other_events: str, title: str = "") -> Column:
    return Column(f"{kind}_slots", title or f"{kind.capitalize()} (slots)", True, True, (kind, *other_events), rank)


# In the order of the CSV files, so a new one goes last.
_DECLARED = (
    Column("rate", "Rate per channel use (bit/s/Hz)", better=1),
    Column("effective_rate", "Effective rate (bit/s/Hz)", better=1),
    _slots("pilot", 50, title="Training length (pilot slots)"),
    _slots("feedback", 51, "power"),
    _slots("control", 30, "command", "timeout"),
    _slots("settle", 20),
    _slots("guard", 10),
    _slots("compute", 40),
    _slots("data", 52),
    Column("nmse_db", "NMSE of the cascade (mean of dB)", better=-1),
    Column("streams", "Spatial streams", whole=True),
    Column("design_ms", "Design time (ms)", in_csv=False, better=-1, logarithmic=True),
    _slots("reference", 53),
    _slots("idle", 5),
    Column("estimate_ms", "Estimation time (ms)", in_csv=False, better=-1, logarithmic=True),
    Column(
        "nmse",
        "NMSE of the cascade (dB)",
        derivation=Derivation(lambda read: (10 ** (read("nmse_db") / 10),), lambda error: 10 * np.log10(error)),
        better=-1,
    ),
    Column(
        "share",
        "Share of perfect CSI's effective rate (%)",
        derivation=Derivation(
            lambda read: (read("effective_rate"), read("effective_rate", "perfect")), lambda own, best: own / best
        ),
        better=1,
        percent=True,
    ),
    Column("snr_db", "Pilot SNR per antenna (dB)"),
    Column("trained", "Surface trained", whole=True, in_csv=False),
    Column("throughput_mbps", "Throughput (Mbit/s)", better=1),
    Column("worst_ue_rate", "Worst UE's effective rate (bit/s/Hz)", better=1),
    Column("training_ms", "CPU time of a training (ms)", in_csv=False, better=-1, logarithmic=True),
    Column("cascade_energy", "Energy of the true cascade", in_csv=False),
    Column("nmse_pooled", "Pooled NMSE of the cascade (dB)", derivation=pooled("nmse_db"), better=-1),
)

QUANTITIES = {column.name: column for column in _DECLARED}
"""All that can be averaged, compared and drawn."""
COLUMNS = {name: column for name, column in QUANTITIES.items() if not column.derivation}
"""What is stored for each block."""
METRICS = tuple(name for name, column in COLUMNS.items() if column.in_csv)
"""The measured columns of blocks.csv."""
SUMMARISED = tuple(name for name, column in QUANTITIES.items() if column.in_csv)
"""What summary.csv holds and expectations may name: those, and the derived metrics."""
SLOT_COLUMNS = {column.events[0]: column for column in _DECLARED if column.events}
"""By the kind of slot that each counts."""
