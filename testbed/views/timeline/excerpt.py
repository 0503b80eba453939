"""The part of a scenario that a timeline shows: which blocks and slots, and what each scheme did in them."""

import re
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Self

from rich.console import Console, RenderableType
from rich.text import Text

from testbed.base.errors import InputError, RunError
from testbed.scenario.point import Point
from testbed.views.timeline.event_list import message_table
from testbed.views.timeline.lanes import Block
from testbed.views.timeline.picture import Timeline

MOST_LISTED_SLOTS = 100


@dataclass(frozen=True)
class Excerpt:
    """Consecutive blocks of one episode. `zoom` counts from the first of them; None is all their slots."""

    point: Point
    blocks: range
    zoom: range | None
    schemes: dict[str, list[Block]]

    @classmethod
    def of(
        cls, point: Point, labels: Sequence[str], block: str | None, episode: int | None, slots: str | None, dashes: str
    ) -> Self:
        """Emulate what was asked for, as on the command line. A refusal writes `dashes` before an argument's name."""
        blocks = _blocks(point, block, episode, dashes)
        zoom = None if slots is None else _slots(slots, len(blocks), point.system.timing.coherence_slots, dashes)
        return cls(point, blocks, zoom, {label: _emulate(point, label, blocks) for label in labels})

    def timeline(self, console: Console, ue_lanes: bool) -> Timeline:
        """The picture, laid out for this console."""
        system = self.point.system
        timing, subcarriers = system.timing, system.band.subcarriers if system.ofdm else None
        slots = self.zoom or range(len(self.blocks) * timing.coherence_slots)
        return Timeline(console, self._title, self.schemes, timing, slots, self._ues, ue_lanes, subcarriers)

    def drawn(self, console: Console, ue_lanes: bool) -> Iterator[RenderableType]:
        """The picture, and the messages of a close zoom."""
        yield self.timeline(console, ue_lanes).draw()
        if self.zoom and len(self.zoom) <= MOST_LISTED_SLOTS:
            for label, own in self.schemes.items():
                yield Text()
                yield message_table(label, own, self.zoom, self.point.system.timing.slot_us, self._ues)

    @property
    def _ues(self) -> int:
        return self.point.settings.ue.count

    @property
    def _title(self) -> str:
        settings, blocks = self.point.settings, self.blocks
        episode, place = divmod(blocks[0], settings.episode_blocks)
        name = f"{settings.name}, {self._ues} UEs" if self._ues > 1 else settings.name
        if len(blocks) > 1:
            return f"{name}, blocks {blocks[0]} to {blocks[-1]} (episode {episode})"
        where = f" (number {place} of episode {episode})" if settings.episode_blocks > 1 else ""
        return f"{name}, block {blocks[0]}{where}"


def _blocks(point: Point, text: str | None, episode: int | None, dashes: str) -> range:
    """The blocks that were asked for, by their numbers in the run."""
    length = point.settings.episode_blocks
    if text is None:
        blocks = point.blocks_of(episode or 0)
    elif episode is not None:
        raise InputError(f"give {dashes}block or {dashes}episode, not both: blocks are numbered through the whole run")
    elif (match := re.fullmatch(r"\s*(\d{1,10})\s*|\s*(\d{0,10})\s*:\s*(\d{0,10})\s*", text)) is None:
        raise InputError(f"{dashes}block: give a whole number from 0, or A:B for blocks A up to B, not {text!r}")
    else:
        first = int(match[1] or match[2] or 0)
        own = point.blocks_of(first // length)
        blocks = range(first, first + 1 if match[1] else int(match[3] or own.stop))
        if not blocks or blocks.stop > own.stop:
            fix = f"that of block {first} is {own.start}:{own.stop}, as episode_blocks is {length}"
            raise InputError(f"{dashes}block: give A:B with A below B, within one episode, not {text!r}: {fix}")
    if (count := point.channel.realisations) is not None and point.blocks_of(blocks[0] // length).stop > count:
        flag, last = ("block", count - count % length - 1) if text else ("episode", count // length - 1)
        fix = f"give {'a block' if text else 'an episode'} from 0 to {last}"
        raise InputError(f"{dashes}{flag}: the channel has {count} realisations: {fix}")
    return blocks


def _slots(text: str, blocks: int, coherence_slots: int, dashes: str) -> range:
    length = blocks * coherence_slots
    if match := re.fullmatch(r"\s*(\d{0,12})\s*:\s*(\d{0,12})\s*", text):
        slots = range(int(match[1] or 0), min(int(match[2] or length), length))
        if slots:
            return slots
    whose = "block's" if blocks == 1 else f"{blocks} blocks'"
    raise InputError(f"{dashes}slots: give A:B with A below B, within the {whose} 0:{length}, not {text!r}")


def _emulate(point: Point, label: str, blocks: range) -> list[Block]:
    """The timeline replays failures, so it shows where in a plugin's own code one arose."""
    entry = next(entry for entry in point.settings.schemes if entry.label == label)
    episode = blocks[0] // point.settings.episode_blocks
    block, kept = point.blocks_of(episode).start, []
    try:
        with closing(point.episode(entry, episode)) as results:
            for result in islice(results, blocks.stop - block):
                if block in blocks:
                    kept.append(Block.of(block, result))
                block += 1
        return kept
    except RunError as error:
        cause: BaseException = error
        while isinstance(cause, RunError) and cause.__cause__:
            cause = cause.__cause__
        own = {Path(__file__).parents[2] / layer for layer in ("emulator", "session")}
        frames = [
            frame for frame in traceback.extract_tb(cause.__traceback__) if own.isdisjoint(Path(frame.filename).parents)
        ]
        where = "".join(traceback.format_list(frames))
        raise RunError(f"{label} failed in block {block}: {error}\n{where}".rstrip()) from error
