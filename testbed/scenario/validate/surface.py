"""Tiles, states and coupling that cannot be meant with the other keys."""

from collections.abc import Iterator

import numpy as np

from testbed.base.errors import Problem
from testbed.phy.surface.coupling import MeasuredScattering
from testbed.scenario.convert.draft import Draft

_SAME_FREQUENCY = 1e-9
"""The share by which a frequency may lie outside a file's range."""


def surface_problems(draft: Draft) -> Iterator[Problem]:
    if draft.valid("irs.array"):
        yield from _of_tiles(draft)
        yield from _of_coupling(draft)
    yield from _of_states(draft)


def _of_tiles(draft: Draft) -> Iterator[Problem]:
    (rows, columns), (high, wide) = draft.settings.irs.array, draft.settings.irs.tile
    if rows % high or columns % wide:
        fix = f"write [vertical, horizontal] elements that divide it, such as [{rows}, 1] for whole columns"
        yield draft.problem("irs.tile", f"a tile of {high}x{wide} does not divide the {rows}x{columns} surface: {fix}")


def _of_states(draft: Draft) -> Iterator[Problem]:
    settings, irs, table = draft.settings, draft.settings.irs, draft.settings.irs.table
    if table is None:
        return
    if irs.phase_bits != table.phase_bits:
        fix = f"set it to {table.phase_bits}, or leave it out"
        yield draft.problem("irs.phase_bits", f"the {len(table.curves)} states of irs.states set this: {fix}")
    if irs.amplitude:
        yield draft.problem("irs.amplitude", "irs.states already give each state's gain: keep one of the two")
    if draft.valid("channel", "ofdm"):
        offsets_hz = settings.ofdm.offsets_hz[[0, -1]] if settings.ofdm else np.zeros(2)
        yield from _outside(draft, "irs.states.file", table.range_hz, *(settings.carrier_hz + offsets_hz))


def _of_coupling(draft: Draft) -> Iterator[Problem]:
    coupling, elements = draft.settings.irs.coupling, draft.settings.arrays.irs.size
    if coupling and coupling.measured and draft.valid("channel"):
        yield from _of_measured(draft, coupling.measured, elements)


def _of_measured(draft: Draft, measured: MeasuredScattering, elements: int) -> Iterator[Problem]:
    key, carrier_hz, ports = "irs.coupling.file", draft.settings.carrier_hz, measured.matrices.shape[1]
    outside = list(_outside(draft, key, measured.range_hz, carrier_hz, carrier_hz))
    yield from outside
    if ports != elements:
        fix = "give it a port for each element, counted row by row, or change irs.array"
        yield draft.problem(key, f"the matrix has {ports:,} ports, and the surface {elements:,} elements: {fix}")
    elif not outside and (norm := measured.active_norm(carrier_hz)):
        fix = "give S-parameters as linear amplitudes, not impedances or dB"
        yield draft.problem(key, f"the matrix is not passive, as its norm is {norm:.5g} and over 1: {fix}")


def _outside(draft: Draft, key: str, known: tuple[float, float], low: float, high: float) -> Iterator[Problem]:
    if low * (1 + _SAME_FREQUENCY) < known[0] or high * (1 - _SAME_FREQUENCY) > known[1]:
        needed = f"the {'carrier' if low == high else 'band'} at {_span(low, high)}"
        fix = (
            "set channel.carrier_ghz" + (", narrow the band," if low < high else ",") + " or give a file that covers it"
        )
        yield draft.problem(key, f"{needed} is outside the file's range of {_span(*known)}: {fix}")


def _span(low: float, high: float) -> str:
    return f"{low / 1e9:.6g}" + (f" to {high / 1e9:.6g}" if low != high else "") + " GHz"
