"""Scripted events, and the faults that they put into each block."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from testbed.base.settings import Element, Settings

LinkName = Literal["ub", "ib", "ui"]
Ue = Annotated[int, Field(ge=0)]
Duration = Annotated[int, Field(ge=1)]


class Timed(Settings):
    """When an event happens."""

    action: str
    block: Annotated[int, Field(ge=0)] | None = None
    """The block of the run, from 0. With no block of either kind the event happens in every block, and ends with it."""
    episode_block: Annotated[int, Field(ge=0)] | None = None
    """In place of `block`: the block of every episode, from 0. The event ends with the episode at the latest."""
    slot: int = Field(0, ge=0)
    """The slot of that block at whose start it happens."""


class BlockLink(Timed):
    """Attenuate a link, in later blocks too, until the next event on that link."""

    action: Literal["block_link"] = "block_link"
    link: LinkName
    """Which link."""
    loss_db: Annotated[float, Field(ge=0, le=10_000)] | None = None
    """The extra loss; null blocks the link fully."""
    slots: Duration | None = None
    """How long it lasts at most."""
    ue: Ue | None = None
    """Whose link, from 0; null is every UE's."""


class RestoreLink(Timed):
    """End a link's blockage."""

    action: Literal["restore_link"] = "restore_link"
    link: LinkName
    """Which link."""
    ue: Ue | None = None
    """Whose link, from 0; null is every UE's."""


class DropCommand(Timed):
    """Lose the next commands that the BS sends in the block."""

    action: Literal["drop_command"] = "drop_command"
    count: int = Field(1, ge=1, le=10**9)
    """How many transmissions are lost; a retransmission counts."""


class StickElements(Timed):
    """Make elements ignore commands, in later blocks too."""

    action: Literal["stick_elements"] = "stick_elements"
    elements: tuple[Element, ...] = Field(min_length=1)
    """The elements, numbered row by row from 0."""
    phase_deg: float | None = 0
    """The phase at which they stick; null is off."""
    slots: Duration | None = None
    """How long they stay stuck; null is for good."""


class NoiseBurst(Timed):
    """Raise the noise at both ends, for pilots, analog feedback and data."""

    action: Literal["noise_burst"] = "noise_burst"
    rise_db: float = Field(30, ge=0, le=400)
    """How far the noise rises."""
    slots: Duration = 1
    """How long it lasts."""


Event = Annotated[BlockLink | RestoreLink | DropCommand | StickElements | NoiseBurst, Field(discriminator="action")]


class Fault(NamedTuple):
    """An event as it holds in one block: from the slot `start` up to `stop`."""

    start: int
    stop: int
    event: Event


def in_episode(script: Sequence[Event], blocks: range) -> list[Event]:
    """The script of the episode with these blocks, in which an event of every episode has its `block` of the run.

    Of its turn in the episode before, all that is left is that it ended any earlier blockage of its link.
    """
    events: list[Event] = []
    for event in script:
        if event.episode_block is None:
            events.append(event)
            continue
        block = blocks[event.episode_block]
        events.append(event.model_copy(update={"block": block, "episode_block": None}))
        if isinstance(event, BlockLink | RestoreLink) and block >= len(blocks):
            events.append(RestoreLink(block=block - len(blocks), slot=event.slot, link=event.link, ue=event.ue))
    return events


def for_each_ue(script: Sequence[Event], ue_count: int) -> list[Event]:
    """The script, in which all events on a link name their UE if any of them does. So one UE's can end alone."""
    named = {link for link, ue in map(_link_of, script) if ue is not None}
    events: list[Event] = []
    for event in script:
        link, ue = _link_of(event)
        if link in named and ue is None:
            events += [event.model_copy(update={"ue": each}) for each in range(ue_count)]
        else:
            events.append(event)
    return events


def _link_of(event: Event) -> tuple[str | None, int | None]:
    return (event.link, event.ue) if isinstance(event, BlockLink | RestoreLink) else (None, None)


def faults_in_block(script: Sequence[Event], block: int, coherence_slots: int) -> list[Fault]:
    """What holds during one block, including what earlier blocks' events left behind.

    It is worked out from the script alone, so blocks can run in any order.
    """

    def start(event: Event, of_block: int = block) -> int:
        return ((of_block if event.block is None else event.block) - block) * coherence_slots + event.slot

    def replaced(position: int, event: BlockLink) -> float:
        """When the next event on the link comes. One of every block comes in the blockage's own block or the next."""
        own = block if event.block is None else event.block
        others = [(k, other) for k, other in enumerate(script) if _link_of(other) == _link_of(event)]
        times = [(start(other, of_block), k) for k, other in others for of_block in (own, own + 1)]
        return min((time for time, k in times if (time, k) > (start(event), position)), default=math.inf)

    faults: list[Fault] = []
    for position, event in sorted(enumerate(script), key=lambda entry: start(entry[1])):
        if isinstance(event, RestoreLink) or start(event) >= coherence_slots:
            continue
        end = start(event) + (0 if isinstance(event, DropCommand) else event.slots or math.inf)
        if isinstance(event, BlockLink):
            end = min(end, replaced(position, event))
        first, stop = max(start(event), 0), int(min(end, coherence_slots))
        if first < stop or (isinstance(event, DropCommand) and start(event) >= 0):
            faults.append(Fault(first, stop, event))
    return faults
