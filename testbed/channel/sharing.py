"""What the UEs of one block share, and how the entries of a dataset are dealt to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from testbed.base.errors import InputError, Problem
from testbed.channel.base import Dataset
from testbed.channel.realisation import LinkCorrelations, Realisation


def with_ib_of(first: Realisation, own: Realisation) -> Realisation:
    """A further UE's realisation, with the first UE's IRS-BS link and all that the model says of that link."""
    powers, delays, correlations = own.model_powers, own.delays, own.model_correlations
    if powers is not None:
        powers = powers._replace(ib=first.powers.ib)
    if delays is not None and first.delays is not None:
        delays = delays._replace(ib=first.delays.ib)
    if correlations is not None:
        correlations = partial(_correlations, first, correlations)
    return replace(
        own,
        h_ib=first.h_ib,
        model_line_of_sight=first.model_line_of_sight,
        model_powers=powers,
        delays=delays,
        model_correlations=correlations,
    )


def _correlations(first: Realisation, own: Callable[[], LinkCorrelations]) -> LinkCorrelations:
    return own()._replace(ib=first.correlations().ib)


def entries_of(block: int, ue_count: int) -> range:
    """The entries of a dataset that the UEs of a block get, in their order.

    >>> list(entries_of(2, ue_count=3))
    [6, 7, 8]
    """
    return range(block * ue_count, (block + 1) * ue_count)


def dealt_to(ue_index: int, ue_count: int, dataset: Dataset | None) -> Dataset | None:
    """One UE's entries, by the number of their block. A UE that is alone gets the dataset itself."""
    if dataset is None or ue_count == 1:
        return dataset
    return _Dealt(dataset, ue_index, ue_count)


@dataclass(frozen=True, eq=False)
class _Dealt:
    dataset: Dataset
    ue_index: int
    ue_count: int

    def __len__(self) -> int:
        return len(self.dataset) // self.ue_count

    def __getitem__(self, block: int) -> Any:
        return self.dataset[entries_of(block, self.ue_count)[self.ue_index]]


def in_range(dataset: Dataset, first: int, last: int, ue_count: int) -> Dataset:
    """The entries of these realisations, both ends included."""
    count = len(dataset) // ue_count
    if not first <= last < count:
        fix = f"give a first and a last from 0 to {count - 1}, in that order"
        raise InputError(Problem(f"the channel has {count:,} realisations: {fix}", key="channel.realisations"))
    return _Range(dataset, range(first * ue_count, (last + 1) * ue_count))


@dataclass(frozen=True, eq=False)
class _Range:
    whole: Dataset
    entries: range

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, entry: int) -> Any:
        return self.whole[self.entries[entry]]

    def __getattr__(self, name: str) -> Any:
        """Its warnings, and the rest of what a dataset may have."""
        return getattr(object.__getattribute__(self, "whole"), name)
