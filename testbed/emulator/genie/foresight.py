"""The true channel in the rest of an episode, and the bits that data would earn on it."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from testbed.channel.realisation import Realisation
from testbed.emulator.air.links import LinkChannels, stacked
from testbed.emulator.air.medium import Air
from testbed.emulator.kernel import Kernel
from testbed.emulator.system import System
from testbed.phy.linalg import towards
from testbed.phy.multiuser.leakage import mean_sum_rate
from testbed.phy.slots.timing import Direction
from testbed.phy.surface.response import Response
from testbed.phy.types import Complex
from testbed.session.beamformer import Beamformer

_SAMPLES = 8
"""The slots of a span in which a changing channel's rate is taken."""


class Foresight:
    """Looks ahead under the faults that hold now. A `response` is what the surface really reflects with.

    `channel_of` takes the number of a block in the episode, and gives each UE's channel.
    """

    def __init__(
        self,
        kernel: Kernel,
        system: System,
        air: Air,
        channel_of: Callable[[int], Sequence[Realisation]],
        beamformer: Beamformer,
    ) -> None:
        self._kernel = kernel
        self._system = system
        self._air = air
        self._channel_of = channel_of
        self._beamformer = beamformer
        self._block_slots = system.timing.coherence_slots
        self._slot_s = system.timing.slot_us * 1e-6

    @property
    def moves(self) -> bool:
        """Whether the channel changes within a block."""
        return any(one.motion for one in self._air.channels.realisations)

    def stands_still(self) -> bool:
        """Whether the episode's last block has the channel of this one."""
        now, last = self._channels(self._kernel.now), self._channels(self._system.episode_slots - 1)
        return not self.moves and np.array_equal(now.realisations[0].h_ui, last.realisations[0].h_ui)

    def links(self, slot: int) -> LinkChannels:
        """The links in this slot."""
        return self._channels(slot).sample(slot * self._slot_s, self._air.gains)

    def totals(self, response: Response, slots: Sequence[int]) -> list[Complex]:
        """The uplink channel (U, F, N, M) in each of these slots."""
        totals = []
        for block, in_block in itertools.groupby(slots, lambda slot: slot // self._block_slots):
            channels = self._channels(block * self._block_slots)
            of_ues = [channels.total(ue, response, gains) for ue, gains in enumerate(self._air.gains)]
            for slot in in_block:
                seconds = slot * self._slot_s
                totals.append(stacked([one if isinstance(one, np.ndarray) else one.at(seconds) for one in of_ues]))
        return totals

    def precoders(self, response: Response, slot: int, total: Complex | None = None) -> dict[Direction, Complex]:
        """Those for data that starts in this slot, whose `total` channel may be known already."""
        total = self.totals(response, [slot])[0] if total is None else total
        return self._beamformer.precoders(total, slot, partial(self.totals, response))

    def bits(self, response: Response, span: range, precoders: dict[Direction, Complex] | None = None) -> float:
        """What the data slots of a span would earn under one set of precoders: by default that of its first."""
        calendar = self._system.timing.calendar
        counts = {way: calendar.count(way, span.start, span.stop) for way in self._system.timing.data_directions}
        if not any(counts.values()):
            return 0
        precoders = precoders or self.precoders(response, min(calendar.nth(way, span.start) for way in counts))
        samples = _SAMPLES if self.moves or len(span) > self._block_slots else 1
        bits = 0.0
        for direction, count in counts.items():
            if count:
                places = [(2 * part + 1) * count // (2 * samples) for part in range(samples)]
                slots = [calendar.nth(direction, span.start, place) for place in places]
                channels = [towards(direction, total) for total in self.totals(response, slots)]
                bits += count * mean_sum_rate(self._system.precoding(direction), precoders[direction], channels)
        return bits

    def bits_by_stretch(self, response: Response, span: range) -> Iterator[float]:
        """The bits of a span that ends with a block, if each block gets new precoders.

        They come for the rest of its first block, and then for 1, 2, 4 and so on blocks. The middle block of each such
        stretch stands for all of it.
        """
        length = self._block_slots
        first = span.start // length
        if span:
            yield self.bits(response, range(span.start, (first + 1) * length))
        blocks, count = range(first + 1, span.stop // length), 1
        while blocks:
            stretch, blocks, count = blocks[:count], blocks[count:], 2 * count
            middle = stretch[len(stretch) // 2] * length
            yield len(stretch) * self.bits(response, range(middle, middle + length))

    def _channels(self, slot: int) -> LinkChannels:
        block = min(slot // self._block_slots, self._system.episode_blocks - 1)
        if block == self._kernel.now // self._block_slots:
            return self._air.channels
        return LinkChannels(self._channel_of(block), self._system.band.subbands)
