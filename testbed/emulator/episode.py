"""One scheme through one episode: build the nodes, wire them, run them, and score each block."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import cache
from typing import Any

import numpy as np

from testbed.base.errors import RunError
from testbed.base.randomness import Seeds
from testbed.channel.realisation import Realisation
from testbed.emulator.air.medium import Air
from testbed.emulator.air.oscillator import UePhase
from testbed.emulator.air.receivers import BlockScore
from testbed.emulator.bs.station import BaseStation
from testbed.emulator.control import ControlLink, IrsController
from testbed.emulator.events import Event, faults_in_block, for_each_ue, in_episode
from testbed.emulator.frame import frame_of
from testbed.emulator.genie.foresight import Foresight
from testbed.emulator.genie.station import Genie
from testbed.emulator.kernel import Kernel, Order
from testbed.emulator.radio.front_end import EmulatedRadio
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.trace import Record
from testbed.emulator.records.training_log import TrainingLog
from testbed.emulator.referee import Referee
from testbed.emulator.script import Script
from testbed.emulator.surface import Surface
from testbed.emulator.system import System
from testbed.emulator.ue import UserEquipment
from testbed.emulator.workspace import Workspace
from testbed.session.session import Strategy, TrainingSession

_KEPT_BYTES = 60 << 20
"""Just under the most that glibc can be brought to keep in this way, which is 64 MB."""


class Episode:
    """The world of one episode, with the BS's session and front end.

    `number` counts the run's episodes. `channel_of` takes a block's number in the run, and gives each UE's channel.
    """

    def __init__(
        self,
        system: System,
        strategy: Strategy,
        seed: int,
        number: int,
        channel_of: Callable[[int], Sequence[Realisation]],
        script: Sequence[Event],
        workspace: Workspace,
        log: TrainingLog | None = None,
    ) -> None:
        _keep_freed_memory()
        self.system = system
        self._seed = seed
        self._channel_of = channel_of
        self.script = script
        self._blocks = range(number * system.episode_blocks, (number + 1) * system.episode_blocks)
        of_episode = Seeds(seed, number)
        of_first_block = Seeds(seed, self._blocks[0])
        mode = strategy.scheme.surface_mode

        self.kernel = kernel = Kernel()
        self.trace: list[Record] = []
        self._frame = frame_of(kernel, self.trace, system)
        channels = channel_of(self._blocks[0])
        self.air = Air(kernel, self.trace, system, channels, of_first_block, workspace, self._phases(of_episode))
        self.surface = Surface(self.air, system, of_episode, mode, workspace.coupled)
        self.control = ControlLink(kernel, self.trace, system.timing.control, of_episode)
        self._referee = Referee(system, strategy.scheme, self.air, log)

        self.session = TrainingSession(system, strategy, of_first_block, self._referee, workspace.snap)
        control = self.control if mode == "controlled" else None
        self.radio = EmulatedRadio(kernel, self.trace, system, strategy, self._frame, self.air, self.surface, control)

    def run(self, station: BaseStation | None = None) -> Generator[Any, None, None]:
        """Yield each block's result as it ends, and the value of any pause that the BS makes.

        Whatever a component raises comes out as the cause of a RunError. Nothing of a block is kept once the next
        has ended.
        """
        station = station or self._station()
        self.start_world()
        self.kernel.start(station.run())
        with closing(self.kernel):
            held = self.surface.pattern_name
            for place in range(len(self._blocks)):
                held = yield from self._run_block(place, held)

    def begin_block(self, place: int) -> None:
        """The channel and the noise of the block in this place of the episode take over."""
        block = self._blocks[place]
        self.air.begin_block(self._channel_of(block), Seeds(self._seed, block))

    def _phases(self, seeds: Seeds) -> list[UePhase]:
        system = self.system
        if system.oscillator.is_perfect:
            return []
        slot_s = system.timing.slot_us * 1e-6
        return [UePhase(system.oscillator, slot_s, seeds, self._frame, ue) for ue in range(system.ue_count)]

    def _station(self) -> BaseStation:
        if not self.session.strategy.scheme.is_yardstick():
            return BaseStation(self.session, self.radio)
        blocks, channel_of = self._blocks, self._channel_of
        beamformer = self.session.beamformer
        foresight = Foresight(self.kernel, self.system, self.air, lambda place: channel_of(blocks[place]), beamformer)
        return Genie(self.session, self.radio, self.kernel, self.system, self.trace, self.surface, foresight)

    def start_world(self) -> None:
        """Start the processes but the BS's. Their order decides who acts first within a slot."""
        kernel, trace, system = self.kernel, self.trace, self.system
        if self.script:
            events = for_each_ue(in_episode(self.script, self._blocks), system.ue_count)
            length = system.timing.coherence_slots
            blocks = enumerate(self._blocks)
            faults = ((place * length, faults_in_block(events, block, length)) for place, block in blocks)
            kernel.start(Script(kernel, trace, faults, self.air, self.surface, self.control).run())
        self._frame.start()
        kernel.start(IrsController(kernel, trace, system.timing, self.control, self.surface).run())
        for ue in range(system.ue_count):
            kernel.start(UserEquipment(ue, trace, system, self.air).run())

    def _run_block(self, place: int, held: str) -> Generator[Any, None, str]:
        """Run the block in this place of the episode. It takes and returns the pattern that the surface holds."""
        kernel, trace, air = self.kernel, self.trace, self.air
        length = self.system.timing.coherence_slots
        slots = range(place * length, (place + 1) * length)
        is_last = place + 1 == len(self._blocks)
        if held != "off":
            trace.insert(0, Record(slots.start, "irs", "hold", 0, {"pattern": held}))

        yield from self._run_until(slots.stop, Order.CLOSE if is_last else Order.TURN)
        score = air.end_block()
        channels = air.channels.realisations
        held = self.surface.pattern_name
        if not is_last:
            # What ends exactly with the block still belongs to it.
            self.begin_block(place + 1)
            yield from self._run_until(slots.stop, Order.CLOSE)
        yield self._result(slots, channels, score)
        if not is_last:
            kernel.forget_finished()
            trace[:] = [one for one in trace if one.slot >= slots.stop or one.end > slots.stop]
        return held

    def _run_until(self, slot: int, order: Order) -> Generator[Any, None, None]:
        pause = self.kernel.run(slot, order)
        while pause is not None:
            yield pause
            pause = self.kernel.run_on()

    def _result(self, slots: range, channels: Sequence[Realisation], score: BlockScore) -> BlockResult:
        try:
            return self._referee.result(slots, self.trace, channels, score, self.session.account.take_effort())
        except RunError as stall:
            raise RunError(f"{stall}; waiting: {'; '.join(self.kernel.waiting())}") from None


@cache
def _keep_freed_memory() -> None:
    """Free one large array, untouched, after which glibc keeps up to twice as much freed memory for reuse.

    Otherwise it returns a block's arrays to the system, and the next block pays a page fault for each page of them.
    """
    np.empty(_KEPT_BYTES // 2, dtype=np.uint8)
