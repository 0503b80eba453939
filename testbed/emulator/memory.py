"""An estimate of the memory that one scheme needs for one block, from sizes alone."""

import math
from collections.abc import Sequence

from testbed.channel.base import ChannelModel
from testbed.design.base import Designer
from testbed.emulator.events import DropCommand, Event, StickElements
from testbed.emulator.receiver import STRETCHES_AT_ONCE
from testbed.emulator.system import System
from testbed.phy.reception import usual_period
from testbed.phy.types import COMPLEX_BYTES
from testbed.schemes.base import Scheme

_RECORD_BYTES = 600
_TOTAL_COPIES = 12
"""The total channel as the air, the noise, the estimate and the precoder each work on it."""


def block_bytes(
    system: System, channel: ChannelModel, scheme: Scheme, designer: Designer, script: Sequence[Event] = ()
) -> int:
    """What each component says of itself, the trace, and what the receiver holds. An episode needs no more."""
    design = designer.memory_bytes(system, scheme.designed_elements(*system.irs))
    own = _RECORD_BYTES * _records(system, scheme, script) + _air_bytes(system, script) + _receiver_bytes(system)
    return channel.memory_bytes(system) + scheme.memory_bytes(system) + design + int(own)


def _air_bytes(system: System, script: Sequence[Event]) -> int:
    """Where one element alone is on, the air builds the true cascade. Faults can bring that about for any scheme."""
    irs = system.hardware
    off = sum(len(one.elements) for one in script if isinstance(one, StickElements) and one.phase_deg is None)
    if irs.stuck_phase_deg is None:
        off += system.irs.size if irs.stuck_probability else len(irs.stuck_elements)
    cascade = system.irs.size * (off >= system.irs.size - 1)
    return COMPLEX_BYTES * system.bs.size * system.ue.size * (_TOTAL_COPIES + cascade)


def _records(system: System, scheme: Scheme, script: Sequence[Event]) -> float:
    timing, control = system.timing, system.timing.control
    patterns = scheme.pattern_count(system) * (1 if system.can_switch_off else 2)
    # A lost command is sent again, and each loss takes a slot and the memory of two records.
    dropped = sum(event.count for event in script if isinstance(event, DropCommand))
    lost = (patterns + 1) * control.loss_probability / max(1 - control.loss_probability, 1e-9) + dropped
    windows = timing.calendar.windows_per_slot
    training = min(patterns * (system.ue.size + 1), timing.coherence_slots) + 3 * patterns
    retries = 2 * min(lost, timing.coherence_slots) * control.acknowledged
    return training + retries + (windows + 2 / _shortest_period(system)) * timing.coherence_slots


def _shortest_period(system: System) -> float:
    timing, receiver = system.timing, system.timing.receiver
    if receiver.mode == "ideal":
        return math.inf
    cycles = system.doppler_hz * timing.slot_us * 1e-6
    return receiver.period_slots or usual_period(1, cycles, timing.coherence_slots, receiver.filter == "wiener")


def _receiver_bytes(system: System) -> float:
    """The references of a block with their noise, and the matrices of the stretches that are decoded together."""
    if (period := _shortest_period(system)) == math.inf:
        return 0
    slots, streams, antennas = system.timing.coherence_slots, system.most_streams, max(system.bs.size, system.ue.size)
    cycles = system.doppler_hz * system.timing.slot_us * 1e-6
    times = min(slots, STRETCHES_AT_ONCE * (8 + 24 * cycles * period))
    references = min(slots, streams * (slots / period + 1))
    return COMPLEX_BYTES * (5 * references * antennas + times * streams * (8 * antennas + 2 * STRETCHES_AT_ONCE))
