"""Keys that the other settings can leave without an effect on any row."""

from collections.abc import Iterator

from pydantic import BaseModel

from testbed.channel.models.geometry import Geometry
from testbed.channel.models.rayleigh import Rayleigh
from testbed.channel.models.rays import Rays
from testbed.channel.models.rician import Rician
from testbed.channel.realisation import LINKS
from testbed.design.gradient import Gradient
from testbed.emulator.events import DropCommand
from testbed.phy.surface.states import StateFile
from testbed.scenario.settings.document import Document, SchemeEntry

Key = tuple[str, BaseModel, str | None]
"""A dotted key, the settings that hold it, and why it has no effect; None where it may have one."""

_UPLINK_ONLY = frozenset(
    ("obo", "spac", "serom", "lskrf", "mmse_dft", "three_phase", "grouped", "all_zero", "no_irs", "perfect", "static")
) | {"beam_sweep", "greedy", "csm", "omp", "parafac", "ls", "lmmse", "random", "power_fit", "codebook"}
"""The built-in schemes that ask for no downlink pilot, and so for no feedback."""
_ONE_REQUEST = frozenset(("obo", "spac", "serom", "lskrf", "mmse_dft", "grouped", "all_zero", "perfect", "ls", "lmmse"))
"""Those that ask for all their pilots at once."""
_OF_ANY_SURFACE = ("stuck_elements", "stuck_probability", "amplitude", "phase_error_deg", "tile", "states", "coupling")


def conditional_keys(settings: Document) -> Iterator[Key]:
    """Each such key as it stands at one sweep point."""
    for group in (
        _of_link,
        _of_control,
        _of_powers,
        _of_precoding,
        _of_surface,
        _of_schemes,
        _of_channel,
        _of_delays,
        _of_expectations,
    ):
        yield from group(settings)


def _unless(matters: object, reason: str) -> str | None:
    return None if matters else reason


def _has_downlink_pilots(settings: Document) -> bool:
    """A plugin may use whatever it can see."""
    return any(entry.scheme.name not in _UPLINK_ONLY or not entry.scheme.is_built_in() for entry in settings.schemes)


def _asks_again(entry: SchemeEntry) -> bool:
    return entry.scheme.name not in _ONE_REQUEST or not entry.scheme.is_built_in() or entry.retrain_blocks > 1


def _of_link(settings: Document) -> Iterator[Key]:
    feedback, tdd = settings.feedback, settings.frame.tdd
    for key in ("period_slots", "filter"):
        reason = "with the ideal receiver: set receiver.mode to pilots"
        yield f"receiver.{key}", settings.receiver, _unless(settings.receiver.mode != "ideal", reason)
    fed_back = _has_downlink_pilots(settings)
    unasked = _unless(fed_back, "while no scheme uses downlink pilots: remove it, or add one that does, such as co_obo")
    yield "feedback.mode", feedback, unasked
    yield "bs.pilot_power_dbm", settings.bs, unasked
    for key in ("snr_db", "samples_per_slot"):
        reason = f"with {feedback.mode} feedback: set feedback.mode to analog"
        yield f"feedback.{key}", feedback, unasked or _unless(feedback.mode == "analog", reason)
    for key in ("step_db", "pilots", "delay_slots"):
        reason = "while a scheme sees samples: set measurement.mode to power"
        yield f"measurement.{key}", settings.measurement, _unless(settings.measurement.mode == "power", reason)
    if tdd:
        yield "frame.tdd.special", tdd, _unless("S" in tdd.pattern, "while the pattern has no S: add one")


def _of_control(settings: Document) -> Iterator[Key]:
    control = settings.control
    controlled = any(entry.scheme.surface_mode == "controlled" for entry in settings.schemes)
    unused = _unless(controlled, "while no scheme controls the surface: remove it, or add one that does")
    for key in ("latency_slots", "bits_per_slot", "loss_probability"):
        yield f"control.{key}", control, unused
    yield "irs.settle_slots", settings.irs, unused
    lossy = control.loss_probability or any(isinstance(event, DropCommand) for event in settings.script)
    slow = control.latency_slots or control.bits_per_slot
    computes = settings.frame.compute_slots or settings.frame.think_slots or settings.frame.compute_speedup
    computes = computes or settings.measurement.delay_slots
    computes = computes or any(entry.compute_slots or entry.think_slots for entry in settings.schemes)
    travels = control.band == "out" and controlled and slow
    waits = _unless(computes or travels, "while the BS neither computes nor waits for a command out of band: remove it")
    reason = "with episodes of one block: set episode_blocks"
    yield "control.data_continues", control, waits or _unless(settings.episode_blocks > 1, reason)
    reason = "while no command is lost: set control.loss_probability"
    yield "control.acknowledged", control, unused or _unless(lossy, reason)
    reason = "while commands take no time: set control.bits_per_slot"
    yield "control.band", control, unused or _unless(slow or lossy, reason)
    reason = "while the link's rate is unlimited: set control.bits_per_slot"
    yield "control.stored_patterns", control, unused or _unless(control.bits_per_slot or control.pattern_lists, reason)
    yield "control.pattern_bits", control, unused or _unless(control.bits_per_slot, reason)
    reason = "while commands take no time: set control.latency_slots"
    yield "control.pattern_lists", control, unused or _unless(slow or lossy, reason)


def _of_powers(settings: Document) -> Iterator[Key]:
    bs, ue, data = settings.bs, settings.ue, settings.frame.data
    bs_inherits = _has_downlink_pilots(settings) and bs.pilot_power_dbm is None
    reason = "while each end that sends pilots sets its own: remove one of those"
    yield "pilot_power_dbm", settings, _unless(bs_inherits or ue.pilot_power_dbm is None, reason)
    shared = settings.pilot_power_dbm is not None
    used = data != "downlink" or settings.feedback.mode == "air" or (ue.pilot_power_dbm is None and not shared)
    reason = "while the data is downlink and the pilots have a power of their own: remove it, or set frame.data"
    yield "ue.power_dbm", ue, _unless(used, reason)
    used = data != "uplink" or ue.power_dbm is None or (bs_inherits and not shared)
    idle = _unless(used, "while the data is uplink, at ue.power_dbm: remove it, or set frame.data")
    yield "bs.power_dbm", bs, idle if settings.tx_snr_db is None else _power_beside_snr(settings)
    fewer = settings.max_streams and settings.max_streams < min(settings.arrays.bs.size, settings.arrays.ue.size)
    yield "max_streams", settings, _unless(fewer, "as the arrays allow no more streams than that: lower it")


def _of_precoding(settings: Document) -> Iterator[Key]:
    several, data = settings.ue.count > 1, settings.frame.data
    alone = _unless(several, "with one UE: set ue.count")
    yield "multiuser", settings, alone or _unless(data != "uplink", "while the data is uplink: remove it")
    compared = "precoder" in settings.sweep or any("precoder" in case for case in settings.cases.values())
    # Where the power is shared as well as it can be, only a comparison of the two rules misleads.
    if several and data == "downlink" and (compared or settings.multiuser == "zero_forcing"):
        yield "precoder", settings, f"on the downlink of several UEs, whose powers {settings.multiuser} sets: remove it"
    elif compared:
        streams = min(settings.arrays.bs.size, settings.arrays.ue.size, settings.max_streams or 2)
        yield "precoder", settings, _unless(streams > 1, "with one stream: leave it out, or allow more streams")


def _power_beside_snr(settings: Document) -> str | None:
    """Any one power gives the right rates, so only a comparison of several misleads."""
    varied = any("bs.power_dbm" in keys for keys in (settings.sweep, *settings.cases.values()))
    others = settings.pilot_power_dbm, settings.bs.pilot_power_dbm, settings.ue.power_dbm, settings.ue.pilot_power_dbm
    matters = not varied or any(power is not None for power in others)
    return _unless(matters, "beside tx_snr_db, as the noise follows the power: vary tx_snr_db instead")


def _of_surface(settings: Document) -> Iterator[Key]:
    irs, law = settings.irs, settings.irs.amplitude
    present = any(entry.scheme.surface_mode != "absent" for entry in settings.schemes)
    for key in _OF_ANY_SURFACE:
        yield f"irs.{key}", irs, _unless(present, "while no scheme has a surface: remove it, or add one that has")
    reason = "while no element is stuck: set irs.stuck_elements or irs.stuck_probability"
    yield "irs.stuck_phase_deg", irs, _unless(irs.stuck_elements or irs.stuck_probability, reason)
    if irs.coupling:
        is_model = irs.coupling.file is None
        yield "irs.coupling.efficiency", irs.coupling, _unless(is_model, "beside a file: remove it")
        yield "irs.coupling.variable", irs.coupling, _unless(not is_model, "without a file: remove it")
    if law:
        flat = "at a steepness of 0, where the amplitude is 1 at every phase: raise irs.amplitude.steepness"
        lossless = _unless(law.minimum < 1, "at a minimum of 1: lower irs.amplitude.minimum")
        yield "irs.amplitude.minimum", law, _unless(law.steepness or law.minimum == 1, flat)
        yield "irs.amplitude.steepness", law, lossless
        yield "irs.amplitude.offset_deg", law, lossless or _unless(law.steepness, flat)


def _of_schemes(settings: Document) -> Iterator[Key]:
    entries, design = settings.schemes, settings.design
    designing = [
        not one.scheme.is_built_in() or one.scheme.designed_elements(*settings.irs.tiling.controls) for one in entries
    ]
    for index, entry in enumerate(entries):
        reason = "with episodes of one block: set episode_blocks"
        yield f"schemes.{index}.retrain_blocks", entry, _unless(settings.episode_blocks > 1, reason)
        reason = "while the scheme trains in every block: set its retrain_blocks"
        yield f"schemes.{index}.resound_blocks", entry, _unless(entry.retrain_blocks > 1, reason)
        reason = "but to cost slots, while the oscillator is perfect: set ue.oscillator"
        yield f"schemes.{index}.phase_reference_slots", entry, _unless(not settings.ue.oscillator.is_perfect, reason)
        reason = "as the scheme asks for all its pilots at once: remove it"
        yield f"schemes.{index}.think_slots", entry, _unless(_asks_again(entry), reason)
        reason = "as the scheme chooses its own pattern: remove it"
        yield f"schemes.{index}.design", entry, _unless(designing[index], reason)
    reason = "while every scheme asks for all its pilots at once: remove it, or set frame.compute_slots"
    yield "frame.think_slots", settings.frame, _unless(any(map(_asks_again, entries)), reason)
    reason = "while no scheme uses a designer: remove it, or add one that does"
    is_default = design == Gradient() and settings.needs_gradient
    yield "design", settings, _unless(any(designing) or is_default, reason)
    if design.is_built_in() and design.name == "closed_form":
        yield "design.refine", design, _unless(settings.irs.phase_bits, "with continuous phases: set irs.phase_bits")


def _of_channel(settings: Document) -> Iterator[Key]:
    channel = settings.channel
    model = channel.name if channel.is_built_in() else None
    still = "while the UE stands still: set channel.speed_mps"
    unused = {"rician": still, "cdl": still, "rayleigh": still, "file": "on matrices from a file: remove it"}.get(
        model or ""
    )
    squints = _has_subbands(settings) and model != "file"
    coupling = settings.irs.coupling
    is_measured = isinstance(settings.irs.states, StateFile) or (coupling and coupling.file)
    yield "channel.carrier_ghz", channel, None if channel.speed_mps or squints or is_measured else unused
    if model == "geometry":
        yield "channel.heading_deg", channel, _unless(channel.speed_mps, still)
    has_direct_link = not model or getattr(channel, "direct_link", True)
    yield "channel.direct_loss_db", channel, _unless(has_direct_link, "without a direct link: remove it")
    has_plugins = not all(entry.scheme.is_built_in() for entry in settings.schemes)
    for name in ("bs", "ue", "irs"):
        node = getattr(settings, name)
        # In a geometry, the spacing also gives an element its area.
        single = model and node.array == (1, 1) and (name, model) != ("irs", "geometry")
        reason = _unless(model != "file" or has_plugins, "on matrices from a file: remove it")
        if type(channel) is Rayleigh:
            key, alone = f"channel.correlation.{name}", f"in an array of one: set {name}.array"
            yield key, channel.correlation, _unless(not single, alone)
            reason = _unless(channel.uses_spacing(name) or has_plugins, f"on this fading: set {key} to isotropic")
        if name == "irs" and coupling and not coupling.file:
            reason = None
        yield f"{name}.spacing", node, reason or _unless(not single, f"in an array of one: set {name}.array")
    if isinstance(channel, Rician | Geometry):
        for name, link in (("ub", channel.ub), ("ib", channel.ib), ("ui", channel.ui)):
            reason = f"without scattered paths: set channel.{name}.nlos_paths"
            yield f"channel.{name}.k_factor_db", link, _unless(link.nlos_paths or not model, reason)


def _has_subbands(settings: Document) -> bool:
    return settings.ofdm is not None and settings.ofdm.subbands > 1


def _of_delays(settings: Document) -> Iterator[Key]:
    channel = settings.channel
    flat = _unless(_has_subbands(settings), "on one subband: give the scenario a band of several, as with ofdm: {}")
    if not channel.is_built_in():
        return
    if isinstance(channel, Rays):
        yield "channel.delay_unit", channel, flat
    for name in LINKS:
        link = getattr(channel, name, None)
        scattered = _unless(getattr(link, "nlos_paths", 1), f"without scattered paths: set channel.{name}.nlos_paths")
        for key in ("delay_spread_ns", "delay_ns"):
            if isinstance(link, BaseModel) and hasattr(link, key):
                yield f"channel.{name}.{key}", link, flat or scattered


def _of_expectations(settings: Document) -> Iterator[Key]:
    for index, one in enumerate(settings.expect):
        yield f"expect.{index}.tolerance", one, _unless(one.equals is not None, "without equals: remove it")
        ordered = one.above is not None or one.below is not None
        yield f"expect.{index}.confident", one, _unless(ordered, "without above or below: remove it")
