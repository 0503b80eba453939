"""An estimate of the memory that one scheme needs for one block, from sizes alone."""

import math
from collections.abc import Sequence

from testbed.channel.base import ChannelModel
from testbed.channel.interpolation import TERMS
from testbed.channel.motion import BATCH_ENTRIES
from testbed.design.base import Designer
from testbed.design.true_response import MOST_CHOICES
from testbed.emulator.air import receiver
from testbed.emulator.air.expected import batch_entries
from testbed.emulator.events import DropCommand, Event, StickElements
from testbed.emulator.system import System
from testbed.phy.surface.response import kept_responses
from testbed.phy.surface.states import StateFile
from testbed.phy.types import COMPLEX_BYTES
from testbed.schemes.base import Scheme

_RECORD_BYTES = 600
_TIME_ENTRIES = 16
"""What a receiver keeps of each time at which it decodes, beside the channel, in complex entries."""
_MOVING_COPIES = 3
_TOTAL_COPIES = 12
"""The total channel as the air, the noise, the estimate and the precoder each work on it."""
_SCATTERING_COPIES = 8
"""S, and what the dipoles' impedances are worked out with."""
_GENIE_COPIES = 8
_TRIAL_COPIES = 12


def block_bytes(
    system: System, channel: ChannelModel, scheme: Scheme, designer: Designer, script: Sequence[Event] = ()
) -> int:
    """What each component says of itself, the trace, and what the receiver holds. An episode needs no more."""
    design = designer.memory_bytes(system, scheme.designed_elements(*system.irs))
    own = _RECORD_BYTES * _records(system, scheme, script) + _air_bytes(system, script) + _receiver_bytes(system)
    own += _motion_bytes(system) + COMPLEX_BYTES * _surface_entries(system, scheme)
    own += COMPLEX_BYTES * batch_entries(system.by_elements, scheme.pattern_count(system))
    copies = 1 if scheme.is_joint() else system.link_count
    return channel.memory_bytes(system.by_elements) + copies * scheme.memory_bytes(system) + design + int(own)


def _air_bytes(system: System, script: Sequence[Event]) -> int:
    """Where one element alone is on, the air builds the true cascade. Faults can bring that about for any scheme."""
    irs, elements = system.hardware, system.by_elements.irs.size
    off = sum(len(one.elements) for one in script if isinstance(one, StickElements) and one.phase_deg is None)
    if irs.stuck_phase_deg is None:
        off += elements if irs.stuck_probability else len(irs.stuck_elements)
    cascade = elements * (off >= elements - 1)
    entries = system.link_count * system.bs.size * system.ue.size * (_TOTAL_COPIES + cascade)
    return COMPLEX_BYTES * (entries + _TOTAL_COPIES * _interference_entries(system))


def _surface_entries(system: System, scheme: Scheme) -> int:
    """The cascade of the elements behind the controls, the genie's trials, and the matrices of the coupling."""
    irs, elements = system.hardware, system.by_elements.irs.size
    if irs.tiling.controls.size == elements and not (irs.states or irs.coupling):
        return 0
    subbands = system.band.subbands if isinstance(irs.states, StateFile) else 1
    cascade = system.link_count * elements * system.bs.size * system.ue.size
    factors, solved = subbands * elements**2, system.band.subbands * system.bs.size * elements
    kept = (kept_responses(factors) + 1) * (factors + 2 * solved)
    squares = _SCATTERING_COPIES * elements**2 + kept if irs.coupling else 0
    if not scheme.is_yardstick():
        return 2 * cascade + squares
    trials = _TRIAL_COPIES * MOST_CHOICES * (system.band.subbands * elements + cascade // elements)
    return _GENIE_COPIES * cascade + trials + squares + _GENIE_COPIES * factors * bool(irs.coupling)


def _interference_entries(system: System) -> int:
    """What each UE's receiver makes of all streams, in one slot."""
    if system.ue_count == 1:
        return 0
    streams = system.ue_count * system.most_streams
    antennas = system.ue.size if system.timing.data == "downlink" else max(system.ue.size, min(system.bs.size, streams))
    return system.link_count * antennas * streams


def _motion_bytes(system: System) -> int:
    """A moving channel is precoded for a batch of times at once, or for all the terms of its series."""
    if not system.doppler_hz:
        return 0
    precoded = system.link_count * system.most_streams * _listening_antennas(system)
    slots = min(max(BATCH_ENTRIES // max(precoded, TERMS), 1), system.timing.coherence_slots)
    return COMPLEX_BYTES * _MOVING_COPIES * (TERMS * precoded + slots * max(precoded, _interference_entries(system)))


def _listening_antennas(system: System) -> int:
    """Those that hear each stream of the data."""
    listening = {"downlink": system.ue_count * system.ue.size, "uplink": system.bs.size}
    return max(listening[direction] for direction in system.timing.data_directions)


def _records(system: System, scheme: Scheme, script: Sequence[Event]) -> float:
    timing, control = system.timing, system.timing.control
    patterns = scheme.pattern_count(system) * (1 if system.can_switch_off else 2)
    # A lost command is sent again, and each loss takes a slot and the memory of two records.
    dropped = sum(event.count for event in script if isinstance(event, DropCommand))
    lost = (patterns + 1) * control.loss_probability / max(1 - control.loss_probability, 1e-9) + dropped
    windows = timing.calendar.windows_per_slot
    pilots = (system.airtime.pilot_slots(system.ue.size) + system.ue_count) * system.measurement.pilots
    training = (
        min(patterns * pilots, timing.coherence_slots * min(system.band.pilot_ports, system.ue_count)) + 3 * patterns
    )
    retries = 2 * min(lost, timing.coherence_slots) * control.acknowledged
    return training + retries + (windows + 2 / _shortest_period(system)) * timing.coherence_slots


def _shortest_period(system: System) -> float:
    if system.timing.receiver.mode == "ideal":
        return math.inf
    return min(receiver.reference_period(system, direction, 1) for direction in system.timing.data_directions)


def _receiver_bytes(system: System) -> float:
    """A block's references with their noise, and what is held of the periods that are decoded together."""
    period, timing = _shortest_period(system), system.timing
    if period == math.inf:
        return 0
    slots, streams = timing.coherence_slots, system.link_count * system.most_streams
    antennas = _listening_antennas(system)
    references = streams * min(slots / period + 1, slots) * len(timing.data_directions)

    # A still channel is taken at one time in each period, and a moving one at several in each window and Doppler cycle.
    together = min(receiver.PERIODS_AT_ONCE * period, slots)
    times = together / period + 1
    if system.doppler_hz:
        runs = times + together * timing.calendar.windows_per_slot
        cycles = together * system.doppler_hz * timing.slot_us * 1e-6
        times = min(2 * (receiver.LEAST_POINTS * runs + receiver.POINTS_PER_CYCLE * cycles), together)
    batch = min(times, max(receiver.ENTRIES_AT_ONCE / (streams * antennas * system.ue_count), 1))
    matrices = batch * streams * (8 * antennas + 2 * receiver.PERIODS_AT_ONCE)
    filters = 2 * streams * min(receiver.PERIODS_AT_ONCE + 2 * receiver.NEIGHBOURS, slots / period + 1) ** 2
    return COMPLEX_BYTES * (5 * references * antennas + matrices + filters + times * (5 * streams + _TIME_ENTRIES))
