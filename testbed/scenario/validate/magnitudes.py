"""Numbers that no radio has, most of which were typed in another unit than their key's."""

import math
from collections.abc import Iterator

from testbed.base.quantities import converted
from testbed.phy.slots.timing import FrameSettings
from testbed.scenario.convert.draft import Draft

Findings = Iterator[tuple[str, str]]
"""Dotted keys, each with what is doubtful about it and what to do."""

_CARRIERS_GHZ = (0.1, 400)
"""From VHF to the highest band that surfaces have been built for."""
_HIGHEST_RADIO_GHZ = 3000
_FASTEST_CAR_MPS = 55
_FASTEST_TRAIN_MPS = 150
_MOST_TURNS_IN_A_SLOT = 0.25
"""The channel is taken to stand still within a slot, which is far from true once a path turns this much."""
_SLOTS_US = (1e-4, 1100)
"""From one sample of 10 GHz to one symbol at the narrowest subcarrier spacing of 3GPP, 1.25 kHz."""
_SHORTEST_BLOCK_US = 100
_TDD_LETTERS_US = (10, 2100)
"""A 3GPP slot lasts from 15.6 us, at 960 kHz, to 2 ms, in NB-IoT."""
_SYMBOLS_MS = [length / 2**numerology for length in (1 / 14, 1 / 15) for numerology in range(4)]
"""The OFDM symbols of 5G, with and without their cyclic prefix."""
_FASTEST_CONTROL_BPS = 1e9
_SERIAL_RATES = (9600, 19200, 38400, 57600, 115200)
_SPACINGS = (0.05, 20)
_MOST_POWER_DBM = 70
_LEAST_NOISE_DBM = -150
"""The thermal noise of 250 Hz."""
_ANGLES = ("irs.stuck_phase_deg", "channel.heading_deg", *(f"channel.facing_deg.{one}" for one in ("bs", "ue", "irs")))
_WAITS = (
    "irs.settle_slots",
    "control.latency_slots",
    "frame.turnaround_slots",
    "frame.compute_slots",
    "frame.think_slots",
    "measurement.delay_slots",
)


def levels(draft: Draft) -> Findings:
    """The keys that set the SNR. When one is wrong, the link budget would only say so again."""
    settings = draft.settings
    if settings.noise_dbm < _LEAST_NOISE_DBM:
        fix = "give the whole noise power, -174 + 10 log10(bandwidth in Hz) + the noise figure, such as -89"
        yield "noise_dbm", f"{settings.noise_dbm:g} dBm is less than any receiver has, and may be a density: {fix}"
    # Pilots are left alone, since a huge power is the way to make them noiseless.
    for node in ("bs", "ue"):
        power = getattr(settings, node).power_dbm
        if power is not None and power > _MOST_POWER_DBM:
            fix = f"if you mean {power:g} mW, write {10 * math.log10(power):.0f}"
            fix += ", and for noiseless pilots set pilot_power_dbm"
            yield f"{node}.power_dbm", f"{power:g} dBm is over 10 kW, which no radio sends: {fix}"
    yield from _carrier(draft)


def times(draft: Draft) -> Findings:
    """The length of a slot, the UE's speed, and what is counted in slots."""
    settings, frame = draft.settings, draft.settings.frame
    doubts = [*_slot(frame), *_speed(draft)]
    yield from doubts
    turns = settings.channel.doppler_hz * frame.slot_us * 1e-6
    if turns > _MOST_TURNS_IN_A_SLOT and not doubts and not any(_carrier(draft)):
        cause = f"a Doppler shift of {settings.channel.doppler_hz:,.0f} Hz turns a path {turns:.2g} times in one slot"
        fix = f"lower the speed, or set frame.slot_us under {_MOST_TURNS_IN_A_SLOT * frame.slot_us / turns:.3g}"
        yield "channel.speed_mps", f"{cause}, within which the channel is taken to stand still: {fix}"
    episode = frame.coherence_slots * settings.episode_blocks
    for key in _WAITS:
        slots = _value(draft, key)
        if slots and slots >= episode:
            fix = f"if you mean a time, write its unit, as in {slots:g} us; or else raise frame.coherence_slots"
            fix = "shorten it, or raise frame.coherence_slots" if draft.has_unit(key) else fix
            yield key, f"a wait of {slots:,} slots outlasts the episode of {episode:,}: {fix}"
    bits = settings.control.bits_per_slot
    if bits and not draft.has_unit("control.bits_per_slot"):
        rate = bits / frame.slot_us * 1e6
        if bits in _SERIAL_RATES or (rate > _FASTEST_CONTROL_BPS and bits > _SERIAL_RATES[0]):
            meant = f"{bits:.10g} {'baud' if bits in _SERIAL_RATES else 'bit/s'}"
            fix = f"if you mean a rate, write {meant}; if not, write {bits:.10g} bits"
            yield "control.bits_per_slot", f"{bits:,.10g} bits in each slot are {rate / 1e6:,.0f} Mbit/s: {fix}"


def lengths_and_angles(draft: Draft) -> Findings:
    """Spacings in metres and angles in radians."""
    settings = draft.settings
    for node in ("bs", "ue", "irs"):
        for spacing in ends(getattr(settings, node).spacing):
            if not _SPACINGS[0] <= spacing <= _SPACINGS[1] and not draft.has_unit(f"{node}.spacing"):
                fix = "divide a length by the wavelength, which for most arrays gives 0.5"
                yield f"{node}.spacing", f"no array has a spacing of {spacing:g} wavelengths: {fix}"
    for key in _ANGLES:
        angle = _value(draft, key) or 0
        eighths = round(angle / (math.pi / 4))
        if 0 < abs(eighths) <= 8 and abs(angle - eighths * math.pi / 4) < 0.006 and not draft.has_unit(key):
            yield key, f"{angle:g} looks like radians, but is taken as degrees: write {45 * eighths}"


def _carrier(draft: Draft) -> Findings:
    key, carrier = "channel.carrier_ghz", draft.settings.channel.carrier_ghz
    lowest, highest = _CARRIERS_GHZ
    if lowest <= carrier <= highest or (highest < carrier <= _HIGHEST_RADIO_GHZ and draft.has_unit(key)):
        return
    spelled = (f"{carrier:g} {unit}" for unit in ("MHz", "kHz", "THz"))
    meant = next((text for text in spelled if lowest <= (converted(text, "ghz") or 0) <= highest), None)
    fix = f"if you mean {meant}, write that" if meant and not draft.has_unit(key) else "write one such as 3.5 GHz"
    if highest < carrier <= _HIGHEST_RADIO_GHZ:
        fix += f"; if not, write {carrier:g} GHz"
    yield key, f"a carrier of {carrier:g} GHz lies outside the radio bands in use: {fix}"


def _speed(draft: Draft) -> Findings:
    key, speed = "channel.speed_mps", draft.settings.channel.speed_mps
    # A train's speed that was converted from km/h is seldom a round number.
    doubtful = speed > _FASTEST_TRAIN_MPS or (speed > _FASTEST_CAR_MPS and speed % 5 == 0)
    if doubtful and not draft.has_unit(key):
        fix = f"if you mean {speed:g} km/h, write that; if not, write {speed:g} m/s"
        yield key, f"{speed:g} m/s is {3.6 * speed:,.0f} km/h: {fix}"


def _slot(frame: FrameSettings) -> Findings:
    fault = _slot_fault(frame, frame.slot_us)
    if fault is None:
        return
    spelled = (f"{frame.slot_us:g} {unit}" for unit in ("ms", "ns", "s"))
    meant = next((text for text in spelled if not _slot_fault(frame, converted(text, "us") or 0)), None)
    if frame.tdd and not _slot_fault(frame, frame.slot_us / frame.tdd.symbols):
        fix = f"a slot here is one symbol, so write {frame.slot_us / frame.tdd.symbols:.4g}"
    elif meant:
        fix = f"if you mean {meant}, write that"
    else:
        fix = "a slot is one symbol, which in 5G at 30 kHz lasts 35.7 us"
    yield "frame.slot_us", f"{fault}: {fix}"


def _slot_fault(frame: FrameSettings, slot_us: float) -> str | None:
    """Why no radio has this frame with slots of this length. Short slots are those of a wide band, in long blocks."""
    slots = f"slots of {slot_us:g} us"
    if not _SLOTS_US[0] <= slot_us <= _SLOTS_US[1]:
        return f"no radio has {slots}"
    if any(math.isclose(slot_us, symbol, rel_tol=0.005) for symbol in _SYMBOLS_MS):
        return f"{slots} are a thousandth of a 5G symbol"
    if slot_us < 1 and slot_us * frame.coherence_slots < _SHORTEST_BLOCK_US:
        return f"with {slots}, a whole block lasts {slot_us * frame.coherence_slots:.3g} us"
    if frame.tdd:
        letter_us = slot_us * frame.tdd.symbols
        if letter_us > _TDD_LETTERS_US[1] or (slot_us < 1 and letter_us < _TDD_LETTERS_US[0]):
            return f"with {slots}, each letter of the TDD pattern lasts {letter_us / 1000:.3g} ms"
    return None


def _value(draft: Draft, key: str) -> float | None:
    """None where the channel model has no such number."""
    found: object = draft.settings
    for name in key.split("."):
        found = getattr(found, name, None)
    return found if isinstance(found, int | float) else None


def ends(span: float | tuple[float, float]) -> tuple[float, ...]:
    """The numbers of a key that takes one or two."""
    return span if isinstance(span, tuple) else (span,)
