"""How far a channel's delays spread, and whether a band can follow them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from testbed.channel.realisation import DelayProfile, LinkDelays, Realisation
from testbed.channel.source import ChannelSource
from testbed.phy.band import Ofdm

SHARE = 0.9
"""The part of the cascade's power that a span holds."""

_DRAWS = 5
_MOST_PATHS = 256
"""A link with more is stood in for by so many of equal power, as a cascade has a path for each pair."""
_LEAST_SAMPLES = 8
"""Fewer subbands say too little of the delays."""
_FOLDED_ABOVE = 0.7
"""Samples whose delays fill more of their period have probably folded longer ones into it. Noise fills 0.9."""
_ANTENNAS_SAMPLED = 4

_HOW_TO_ADD_DELAYS = {
    "cdl": "set a link's delay_spread_ns",
    "rayleigh": "set a link's delay_spread_ns",
    "rays": "give the path lists a delay column, or name it as channel.columns.delay",
    "file": (
        "name the file's axis of frequencies subcarrier in channel.axes, and neither pick nor sum it; if it holds "
        "taps, save their spectrum, as `validate` says"
    ),
}


class DelaySpan(NamedTuple):
    """`seconds` is the shortest span of delays with 90% of the cascade's power, or None if that is not known.

    `flat` says that no link has any delay. `folded` says that the span is unknown because the subbands are too far
    apart to show it.
    """

    seconds: float | None
    flat: bool
    folded: bool = False


def delay_span(source: ChannelSource) -> DelaySpan:
    """The median over a few realisations: from the model's own paths, or else from the samples on the subbands.

    Of several UEs, the longest counts. With no band the channel is flat, and the span is not known.
    From samples it takes 8 subbands or more, and is right to within about two over the bandwidth.
    """
    band = source.band
    if band is None:
        return DelaySpan(None, flat=True)
    if source.model.gives_delays:
        # The paths are the same on any band, and one subband is the quickest to draw.
        source = replace(source, band=band.model_copy(update={"subbands": 1}))
    count = source.realisations or _DRAWS
    numbers = sorted({draw * count // _DRAWS for draw in range(_DRAWS)})
    draws = [[_span_of(channel, band) for channel in source.realise_all(number)] for number in numbers]
    spans = [_median(of_one_ue) for of_one_ue in zip(*draws, strict=True)]
    flat = all(span.flat for span in spans)
    if any(span.folded for span in spans):
        return DelaySpan(None, flat, folded=True)
    return DelaySpan(max((span.seconds for span in spans if span.seconds is not None), default=None), flat)


def _median(spans: Sequence[DelaySpan]) -> DelaySpan:
    flat = all(span.flat for span in spans)
    if 2 * sum(span.folded for span in spans) > len(spans):
        return DelaySpan(None, flat, folded=True)
    known = [span.seconds for span in spans if span.seconds is not None]
    return DelaySpan(float(np.median(known)) if known else None, flat)


def delay_warnings(source: ChannelSource) -> Iterator[tuple[str, str]]:
    """Each dotted key under which the band and the channel's delays do not suit each other, with the fix."""
    band = source.band
    if band is None:
        return
    for problem in getattr(source.dataset, "delay_warnings", ()):
        yield problem.key, problem.message
    span = delay_span(source)
    followed_s = band.subbands / band.bandwidth_hz
    if span.flat and band.subbands > 1:
        fix = _HOW_TO_ADD_DELAYS.get(source.model.name, "let the model give a matrix for each of scene.frequencies_hz")
        effect = f"so it is flat over the {band.subbands} subbands"
        yield "ofdm.subbands", f"the channel has no delays, {effect}: set ofdm.subbands to 1, or {fix}"
    if span.folded:
        effect = f"so the delays may span more than the {duration_text(followed_s)} that they follow"
        fix = getattr(source.dataset, "folded_advice", None) or "raise ofdm.subbands"
        yield "ofdm.subbands", f"neighbouring subbands have little in common, {effect}: {fix}"
    if span.seconds is None:
        return
    spread = f"{SHARE:.0%} of the cascade's power spans {duration_text(span.seconds)} of delay"
    if span.seconds > followed_s:
        limit = f"ofdm.subbands: {band.subbands} follows only {duration_text(followed_s)}"
        yield (
            "ofdm.subbands",
            f"{spread}, but {limit}, so training looks too easy: {_more_subbands(span.seconds, band)}",
        )
    if span.seconds > band.cyclic_prefix_s:
        limit = f"over the cyclic prefix of {duration_text(band.cyclic_prefix_s)}"
        widest_khz = band.spacing_khz * band.cyclic_prefix_s / span.seconds
        fix = f"set ofdm.spacing_khz under {widest_khz:.3g}, or shorten the delays"
        yield "ofdm.spacing_khz", f"{spread}, {limit}, and interference between symbols is left out: {fix}"


def shortest_span(profile: DelayProfile) -> float:
    """The length of the shortest interval of delays that holds 90% of a profile's power, which is not 0.

    >>> shortest_span(DelayProfile(np.array([7.0, 0, 2, 3]), np.array([1, 1, 10, 10])))
    1.0
    """
    return _shortest_holding(profile, SHARE * profile.powers.sum())


def _shortest_holding(profile: DelayProfile, power: float) -> float:
    order = np.argsort(profile.delays_s)
    delays_s, powers = profile.delays_s[order], profile.powers[order]
    up_to = np.cumsum(powers)
    ends = np.searchsorted(up_to, up_to - powers + power)
    reached = ends < len(delays_s)
    return float((delays_s[ends[reached]] - delays_s[reached]).min())


def _span_of(channel: Realisation, band: Ofdm) -> DelaySpan:
    if channel.delays is not None:
        return _span_of_paths(channel.delays)
    if band.subbands == 1:
        return DelaySpan(None, flat=True)
    if all((link == link[0]).all() for link in (channel.h_ub, channel.h_ib, channel.h_ui)):
        return DelaySpan(0.0, flat=True)
    return _span_of_samples(channel, band)


def _span_of_paths(delays: LinkDelays) -> DelaySpan:
    """The cascade has a path for each pair of its links' paths, whose delays add and whose powers multiply."""
    flat = not any(link.delays_s.any() for link in delays)
    if not (delays.ib.powers.any() and delays.ui.powers.any()):
        return DelaySpan(None, flat)
    ib, ui = _thinned(delays.ib), _thinned(delays.ui)
    cascade = DelayProfile(np.add.outer(ib.delays_s, ui.delays_s).ravel(), np.outer(ib.powers, ui.powers).ravel())
    return DelaySpan(shortest_span(cascade), flat)


def _thinned(profile: DelayProfile) -> DelayProfile:
    """One path for each delay, with powers that add up to 1; or if they are many, paths at even quantiles."""
    delays_s, places = np.unique(profile.delays_s, return_inverse=True)
    shares = np.bincount(places, profile.powers) / profile.powers.sum()
    if len(delays_s) <= _MOST_PATHS:
        return DelayProfile(delays_s, shares)
    quantiles = (np.arange(_MOST_PATHS) + 0.5) / _MOST_PATHS
    chosen = np.searchsorted(np.cumsum(shares), quantiles)
    return DelayProfile(delays_s[chosen], np.full(_MOST_PATHS, 1 / _MOST_PATHS))


def _span_of_samples(channel: Realisation, band: Ofdm) -> DelaySpan:
    """From the cascade's DFT over the subbands under a Hann window, to within about two over the bandwidth."""
    subbands = band.subbands
    if subbands < _LEAST_SAMPLES:
        return DelaySpan(None, flat=False)
    window = np.hanning(subbands + 2)[1:-1, None]
    antennas = min(_ANTENNAS_SAMPLED, max(channel.h_ub.shape[1:]))
    powers = np.zeros(subbands)
    for antenna in range(antennas):
        at_bs = channel.h_ib[:, antenna % channel.h_ib.shape[1], :]
        at_ue = channel.h_ui[:, :, antenna % channel.h_ui.shape[2]]
        powers += (abs(np.fft.ifft(window * at_bs * at_ue, axis=0)) ** 2).sum(axis=1)
    if not powers.any():
        return DelaySpan(None, flat=False)
    # The taps are periodic, so a span may run over the end of one period into the next.
    two_periods = DelayProfile(np.arange(2 * subbands) / band.bandwidth_hz, np.tile(powers, 2))
    seconds = _shortest_holding(two_periods, SHARE * powers.sum())
    if seconds * band.bandwidth_hz + 1 > _FOLDED_ABOVE * subbands:
        return DelaySpan(None, flat=False, folded=True)
    return DelaySpan(seconds, flat=False)


def _more_subbands(span_s: float, band: Ofdm) -> str:
    needed = math.ceil(span_s * band.bandwidth_hz)
    if needed > band.subcarriers:
        return f"it would take {needed:,} subbands, so narrow the band and its spacing, or shorten the delays"
    ports = band.subcarriers // needed
    fewer_ports = f", with ofdm.pilot_ports at {ports} or fewer" if ports < band.pilot_ports else ""
    return f"set ofdm.subbands to {needed} or more{fewer_ports}"


def duration_text(seconds: float) -> str:
    """To three digits, in the unit that suits it."""
    for unit, length in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"
