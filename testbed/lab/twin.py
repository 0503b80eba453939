"""A room's twin: the channel that explains a recording.

Under the reflections r (K,) a reading is of y = d + r^T c, on each link and antenna. Complex readings give the direct
link d and the cascade c by least squares, and powers give them, but for a common phase, by phase retrieval. Two states
r = a + b x are linear in x = +-1 whatever they are. So a one-bit twin is fitted on x, and then written for the states
that the scenario has, in which it is right even if those are wrong.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from testbed.base.errors import InputError, Problem
from testbed.lab.recorded import Recording
from testbed.phy.phase_retrieval import PowerFitter, calibrated
from testbed.phy.types import Complex, Integer, Real

_HELD_OUT_SHARE = 0.1
_LEAST_HELD_OUT = 10
_POWERS_PER_UNKNOWN = 6
"""Four find a good pattern, but can miss its power by several dB while they predict random patterns well."""
_RANKS = (1, 2, 4)
_RANK_TOLERANCE = 1e-8
_FAINTEST = 1e-300

Fitter = Callable[[Integer], Complex]
"""From the readings to use, the direct link and then the cascade of each control: (1 + K, U, F, N, M)."""


class Twin(NamedTuple):
    """`terms` are the direct link and then each control's cascade, (1 + K, U, F, N, M)."""

    terms: Complex
    errors_db: Real
    """The error in the power of each reading that was held out, by a fit to the others."""


def fitted_twin(recording: Recording, source: str) -> Twin:
    """Fitted to all the readings. `source` names them in a refusal."""
    coefficients, offset, slope = _coefficients(recording)
    led = np.insert(coefficients, 0, 1, axis=-1)
    kept, held_out = _split(led[len(led) // 2], recording.has_phases, source)
    if recording.has_phases:
        gains = (abs(recording.readings) ** 2).mean(axis=(1, 2, 3, 4))
        fitters: list[Fitter] = [partial(_least_squares, led, recording.readings)]
    else:
        pilot_dbm, shape = np.ravel(recording.setup.get("pilot_dbm", 0)), recording.link_shape
        gains = 10 ** ((recording.readings - pilot_dbm) / 10)
        ranks = [rank for rank in _RANKS if rank <= math.prod(shape)]
        fitters = [partial(_from_powers, coefficients[len(led) // 2], gains, rank, shape) for rank in ranks]

    def errors_db(fitter: Fitter) -> Real:
        channels = np.einsum("fqk,kufnm->qufnm", led[:, held_out], fitter(kept), optimize=True)
        predicted = (abs(channels) ** 2).mean(axis=(1, 2, 3, 4))
        return abs(10 * np.log10(np.maximum(predicted, _FAINTEST) / np.maximum(gains[held_out], _FAINTEST)))

    errors, best = min(((errors_db(fitter), fitter) for fitter in fitters), key=lambda tried: np.median(tried[0]))
    terms = best(np.arange(len(gains)))
    terms[1:] /= slope[:, None, None]
    terms[0] -= offset[:, None, None] * terms[1:].sum(axis=0)
    return Twin(terms, errors)


def _coefficients(recording: Recording) -> tuple[Complex, Complex, Complex]:
    """The x (F or 1, Q, K) to fit on, and the a and b (F or 1,) with which the elements reflect a + b x."""
    table, states = recording.reflections, recording.states
    as_they_are = np.zeros(1, complex), np.ones(1, complex)
    if table is None:
        return states[None].astype(complex), *as_they_are
    if states.max() > 1:
        return table[:, states], *as_they_are
    return 1 - 2 * states[None].astype(complex), (table[:, 0] + table[:, 1]) / 2, (table[:, 0] - table[:, 1]) / 2


def _split(led: Complex, has_phases: bool, source: str) -> tuple[Integer, Integer]:
    """The readings to fit on and those to hold out, none of which is needed to tell the unknowns apart."""
    count, unknowns = led.shape
    fix = f"record more blocks of {'ls' if has_phases else 'power_fit'}, or more random patterns"
    distinct = len({row.tobytes() for row in led})
    if not has_phases and distinct < (least := min(_POWERS_PER_UNKNOWN * unknowns, 2 ** (unknowns - 1))):
        cause = f"{unknowns - 1} controls need powers under {least} different patterns"
        raise InputError(Problem(f"too few readings: {cause}, and these have {distinct}: {fix}", source))
    if count < unknowns + _LEAST_HELD_OUT:
        cause = f"{unknowns - 1} controls need {unknowns}, and {_LEAST_HELD_OUT} more to check the fit"
        raise InputError(Problem(f"too few readings: {cause}, and there are {count}: {fix}", source))
    triangle, order = qr(led.T, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _RANK_TOLERANCE * abs(triangle[0, 0])).sum())
    if rank < unknowns:
        cause = f"its patterns tell apart only {rank} of the {unknowns} paths, the direct one included"
        raise InputError(Problem(f"too few readings: {cause}: {fix}", source))
    spare = np.random.default_rng(0).permutation(np.sort(order[unknowns:]))
    held_out = spare[: max(int(_HELD_OUT_SHARE * count), _LEAST_HELD_OUT)]
    return np.setdiff1d(order, held_out), held_out


def _least_squares(led: Complex, readings: Complex, used: Integer) -> Complex:
    of_subbands = np.array_split(readings[used], len(led), axis=2)
    solved = (
        np.linalg.lstsq(own[used], heard.reshape(len(used), -1), rcond=None)[0].reshape(-1, *heard.shape[1:])
        for own, heard in zip(led, of_subbands, strict=True)
    )
    return np.concatenate(list(solved), axis=2)


def _from_powers(patterns: Complex, gains: Real, rank: int, shape: tuple[int, ...], used: Integer) -> Complex:
    """Powers do not say which antenna or subband a component belongs to, so those take the components in turn."""
    components = calibrated(PowerFitter(patterns[used]).fit(gains[used], rank), patterns[used], gains[used])
    taken = np.arange(math.prod(shape)) % rank
    return (components[:, taken] * np.sqrt(len(taken) / np.bincount(taken)[taken])).reshape(-1, *shape)
