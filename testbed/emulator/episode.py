"""One scheme through one episode: build the nodes, wire them, run them, and score each block."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import cache

import numpy as np

from testbed.base.errors import RunError
from testbed.base.randomness import Seeds
from testbed.channel.realisation import Realisation
from testbed.emulator.air.medium import Air
from testbed.emulator.air.oscillator import UePhase
from testbed.emulator.bs.commander import Commander
from testbed.emulator.bs.data import DataSender
from testbed.emulator.bs.phase_references import PhaseReferences
from testbed.emulator.bs.sounder import Sounder
from testbed.emulator.bs.station import BaseStation
from testbed.emulator.bs.trainer import Findings, Strategy, Trainer
from testbed.emulator.control import ControlLink, IrsController
from testbed.emulator.events import Event, faults_in_block, for_each_ue
from testbed.emulator.frame import frame_of
from testbed.emulator.genie.foresight import Foresight
from testbed.emulator.genie.station import Genie
from testbed.emulator.kernel import Kernel, Order
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.trace import Record, slot_budget
from testbed.emulator.script import Script
from testbed.emulator.surface import Surface
from testbed.emulator.system import System
from testbed.emulator.ue import UserEquipment
from testbed.emulator.workspace import Workspace
from testbed.phy.decibels import to_db

_KEPT_BYTES = 60 << 20
"""Just under the most that glibc can be brought to keep in this way, which is 64 MB."""


def run_episode(
    system: System,
    strategy: Strategy,
    seed: int,
    episode: int,
    channel_of: Callable[[int], Sequence[Realisation]],
    script: Sequence[Event],
    workspace: Workspace,
) -> Generator[BlockResult, None, None]:
    """The result of each block as it ends. Whatever a component raises comes out as the cause of a RunError.

    `channel_of` takes a block's number in the run, and gives each UE's channel. Nothing of a block is kept here once
    the next has ended.
    """
    _keep_freed_memory()
    kernel, timing, length = Kernel(), system.timing, system.timing.coherence_slots
    blocks = range(episode * system.episode_blocks, (episode + 1) * system.episode_blocks)
    records: list[Record] = []
    frame = frame_of(kernel, records, system)
    ues, phases = range(system.ue_count), []
    if not system.oscillator.is_perfect:
        phases = [UePhase(system.oscillator, timing.slot_us * 1e-6, Seeds(seed, episode), frame, ue) for ue in ues]
    air = Air(kernel, records, system, channel_of(blocks[0]), Seeds(seed, blocks[0]), workspace, phases)
    mode = strategy.scheme.surface_mode
    surface = Surface(air, system.hardware, Seeds(seed, episode), mode)
    control = ControlLink(kernel, records, timing.control, Seeds(seed, episode))
    commander = Commander(kernel, records, system, frame, control if mode == "controlled" else None)
    data = DataSender(kernel, system, air, frame, commander)
    trainer = Trainer(kernel, system, strategy, air, Seeds(seed, blocks[0]), workspace)
    references = None
    if strategy.phase_reference_slots:
        references = PhaseReferences(system, frame, strategy.phase_reference_slots, mode)
    sounder = Sounder(kernel, system, air, frame, commander, data)
    bs = BaseStation(kernel, records, trainer, sounder, data, references)
    if strategy.scheme.is_yardstick():
        foresight = Foresight(kernel, system, air, lambda number: channel_of(blocks[number]), trainer.beamformer)
        bs = Genie(kernel, records, trainer, sounder, data, frame, commander, surface, foresight)

    if script:
        events = for_each_ue(script, system.ue_count)
        faults = ((number * length, faults_in_block(events, block, length)) for number, block in enumerate(blocks))
        kernel.start(Script(kernel, records, faults, air, surface, control).run())
    frame.start()
    kernel.start(IrsController(kernel, records, timing, control, surface).run())
    for ue in ues:
        kernel.start(UserEquipment(ue, records, system, air).run())
    kernel.start(bs.run())

    with closing(kernel):
        held = surface.pattern_name
        for number, block in enumerate(blocks):
            slots = range(number * length, (number + 1) * length)
            if held != "off":
                records.insert(0, Record(slots.start, "irs", "hold", 0, {"pattern": held}))
            goes_on = block + 1 in blocks
            kernel.run(slots.stop, Order.TURN if goes_on else Order.CLOSE)
            score, held = air.end_block(), surface.pattern_name
            snr_db = _pilot_snr_db(system, air.channels.realisations)
            if goes_on:
                air.begin_block(channel_of(block + 1), Seeds(seed, block + 1))
                kernel.run(slots.stop)
            budget = slot_budget(records, slots)
            stalled = length - sum(budget.values())
            if stalled:
                raise RunError(f"the emulator stalled for {stalled} slots; waiting: {'; '.join(kernel.waiting())}")
            # A rate is the mean over the subbands, each of which has an equal share of the power and of the noise.
            bits = float(score.bits.sum()) / system.band.subbands
            yield BlockResult(
                rate=bits / budget["data"] if budget["data"] else None,
                effective_rate=bits / length,
                throughput_mbps=bits / length * system.band.subcarriers / timing.slot_us,
                worst_ue_rate=float(score.bits.sum(axis=1).min()) / system.band.subbands / length,
                link_rates=score.bits / length,
                budget=budget,
                streams=score.streams if budget["data"] else 0,
                stream_bits=score.stream_bits,
                slots=slots,
                records=records[:],
                snr_db=snr_db,
                trained=trainer.trained,
                **vars(trainer.findings),
            )
            if goes_on:
                kernel.forget_finished()
                records[:] = [one for one in records if one.slot >= slots.stop or one.end > slots.stop]
                trainer.findings = Findings()


def _pilot_snr_db(system: System, channels: Sequence[Realisation]) -> float | None:
    """The SNR of an uplink pilot at one BS antenna, averaged over antennas, links and uniformly random phases:

        P (||H_UB||^2 + sum over l of ||H_IB[:, l]||^2 ||H_UI[l, :]||^2) / (N M noise)

    P is the power with which a period's pilots are heard. The SNR is the same for every scheme: that of the channel as
    it was drawn, before any motion or fault.
    """
    gain = sum(channel.untrained_gain for channel in channels) / len(channels)
    return to_db(system.pilot_mw(system.ue.size) * gain / system.noise_mw) if gain else None


@cache
def _keep_freed_memory() -> None:
    """Free one large array, untouched, after which glibc keeps up to twice as much freed memory for reuse.

    Otherwise it returns a block's arrays to the system, and the next block pays a page fault for each page of them.
    """
    np.empty(_KEPT_BYTES // 2, dtype=np.uint8)
