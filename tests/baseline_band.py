"""The plain script of `baseline.py` on a band, with every step taken for all subbands at once.

Arrays have the subbands as their first axis. Run it as `python -m tests.baseline_band 5`.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from tests.baseline import (
    NOISE_MW,
    POWER_MW,
    Setup,
    adjoint,
    gaussian,
    least_squares_weights,
    period_beams,
    quantised_dft,
    response,
    serom_patterns_and_weights,
)

SCHEMES = ("perfect", "obo", "serom", "lskrf")
SETUP = Setup((4, 8), (2, 2), (8, 16), 4, 2400)
SUBBANDS = 24
SUBCARRIERS = 1272
SPACING_HZ = 30e3
PILOT_PORTS = 4
CARRIER_HZ = 3.5e9
DELAY_SPREAD_S = 100e-9
OFFSETS_HZ = (np.arange(SUBBANDS) - (SUBBANDS - 1) / 2) * SUBCARRIERS * SPACING_HZ / SUBBANDS

Noise = Callable[[int, int], np.ndarray]
"""The next (pilots, subbands, antennas) noise samples at the BS."""


def draw_link(rng, receiver, sender, metres, exponent, k_factor_db, nlos_paths):
    k = 10 ** (k_factor_db / 10)
    shares = np.array([k] + [1 / nlos_paths] * nlos_paths) / (k + 1)
    gains = gaussian(rng, len(shares)) * np.sqrt(1e-3 * metres**-exponent * shares)
    delays = metres / 299_792_458 + np.append(0, rng.exponential(DELAY_SPREAD_S, nlos_paths))
    gains = gains * np.exp(-2j * np.pi * np.outer(OFFSETS_HZ, delays))
    vertical, horizontal = rng.uniform(-np.pi / 2, np.pi / 2, (2, 2, 1, len(shares)))
    scales = np.pi * (1 + OFFSETS_HZ[:, None] / CARRIER_HZ)
    nu, xi = scales * np.sin(vertical), scales * np.sin(horizontal) * np.cos(vertical)
    arrival = response(receiver, nu[0], xi[0]) * gains
    return arrival.swapaxes(0, 1) @ adjoint(response(sender, nu[1], xi[1]).swapaxes(0, 1))


def draw_channel(rng, setup):
    d_ui, d_ib = rng.uniform(5, 10), rng.uniform(90, 100)
    return (
        draw_link(rng, setup.bs, setup.ue, rng.uniform(d_ib - d_ui, d_ib + d_ui), 4.5, 3, 7),
        draw_link(rng, setup.bs, setup.irs, d_ib, 2.5, 5, 4),
        draw_link(rng, setup.irs, setup.ue, d_ui, 2.2, 5, 4),
    )


def mix(weights, matrices):
    sums = weights @ matrices.reshape(*matrices.shape[:2], -1)
    return sums.reshape(sums.shape[:-1] + matrices.shape[2:])


def period_slots(antennas):
    return -(-antennas // PILOT_PORTS)


def sound(totals, noise):
    """One period of pilots through each of the total channels (F, Q, N, M), de-spread. The beams are unitary."""
    subbands, periods, n, m = totals.shape
    heard_mw = POWER_MW * SUBCARRIERS / SUBBANDS * period_slots(m) / m
    samples = noise(periods * m, n).reshape(periods, m, subbands, n).transpose(2, 0, 3, 1)
    despread = samples.reshape(-1, m) @ (adjoint(period_beams(m)) / heard_mw**0.5)
    return totals + despread.reshape(totals.shape)


def obo(setup, h_ub, cascade, direct, noise):
    return sound(h_ub + cascade, noise) - direct, cascade.shape[1]


def serom(setup, h_ub, cascade, direct, noise):
    patterns, weights = serom_patterns_and_weights(setup.irs, setup.bits)
    return mix(weights, sound(h_ub + mix(patterns, cascade), noise) - direct), len(patterns)


def lskrf(setup, h_ub, cascade, direct, noise):
    elements = cascade.shape[1]
    seen = sound(h_ub + mix(quantised_dft(elements, setup.bits), cascade), noise) - direct
    left, values, right = np.linalg.svd(mix(least_squares_weights(elements, setup.bits), seen), full_matrices=False)
    return left[..., :1] * values[..., :1, None] * right[..., :1, :], elements


ESTIMATORS = {"obo": obo, "serom": serom, "lskrf": lskrf}


def design(direct, cascade, bits):
    """Algorithm 1 on the smaller side, with the subbands' traces added up."""
    if direct.shape[1] < direct.shape[2]:
        direct, cascade = direct.swapaxes(1, 2), cascade.swapaxes(2, 3)
    side = direct.shape[2]
    matrices = np.ascontiguousarray(cascade.swapaxes(0, 1))
    adjoints = adjoint(matrices)
    grams = adjoints @ matrices + np.eye(side) * side * NOISE_MW / POWER_MW
    total, x = direct.copy(), np.zeros(len(matrices), dtype=complex)
    for sweep in range(11):
        before = x.copy()
        for element, matrix in enumerate(matrices):
            total -= x[element] * matrix
            solved = np.linalg.solve(adjoint(total) @ total + grams[element], adjoints[element] @ total)
            value = np.einsum("fii->", solved)
            x[element] = value / abs(value) if value else 1
            total += x[element] * matrix
        if sweep and abs(np.angle(x / before)).sum() < 1e-3:
            break
    step = 2 * np.pi / 2**bits
    return np.exp(1j * step * np.floor(np.angle(x) / step + 0.5))


def downlink_rate(estimated, true):
    """The subbands' mean, with equal power on the streams of each one's estimated uplink channel."""
    left, values, _ = np.linalg.svd(estimated, full_matrices=False)
    used = values > 1e-9 * values[:, :1]
    precoded = adjoint(true) @ (left * np.sqrt(used / used.sum(axis=1, keepdims=True))[:, None])
    grams = POWER_MW / NOISE_MW * adjoint(precoded) @ precoded
    return np.linalg.slogdet(np.eye(values.shape[1]) + grams)[1].mean() / np.log(2)


def run_scheme(scheme: str, setup: Setup, h_ub: np.ndarray, cascade: np.ndarray, noise: Noise) -> dict[str, float]:
    direct, estimate, row = h_ub, cascade, {"pilot_slots": 0}
    if scheme != "perfect":
        direct = sound(h_ub[:, None], noise)[:, 0]
        estimate, periods = ESTIMATORS[scheme](setup, h_ub[:, None], cascade, direct[:, None], noise)
        row["pilot_slots"] = (periods + 1) * period_slots(h_ub.shape[2])
        row["nmse_db"] = 20 * np.log10(np.linalg.norm(estimate - cascade) / np.linalg.norm(cascade))
    x = design(direct, estimate, setup.bits)
    row["rate"] = downlink_rate(direct + mix(x, estimate), h_ub + mix(x, cascade))
    row["effective_rate"] = row["rate"] * (1 - row["pilot_slots"] / setup.coherence_slots)
    return row


def cascade_of(h_ib: np.ndarray, h_ui: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(h_ib.swapaxes(1, 2))[..., None] * h_ui[:, :, None]


def draw_noise(rng, pilots, antennas):
    return rng.normal(0, (NOISE_MW / 2) ** 0.5, (pilots, SUBBANDS, 2 * antennas)).view(complex)


def run(setup: Setup, blocks: int, seed: int = 0) -> dict[str, list[dict[str, float]]]:
    """Each scheme's results, block by block, on channels that the schemes share."""
    rng = np.random.default_rng(seed)
    results = {scheme: [] for scheme in SCHEMES}
    for _ in range(blocks):
        h_ub, h_ib, h_ui = draw_channel(rng, setup)
        cascade = cascade_of(h_ib, h_ui)
        for scheme in SCHEMES:
            results[scheme].append(run_scheme(scheme, setup, h_ub, cascade, partial(draw_noise, rng)))
    return results


if __name__ == "__main__":
    for name, rows in run(SETUP, int(sys.argv[1])).items():
        print(f"{name:8}", *(f"{key} {np.mean([row[key] for row in rows]):8.2f}  " for key in rows[0]))
