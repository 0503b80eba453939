"""When the BS trains, and when it only sounds the pattern that it has."""

from typing import NamedTuple


class _Turn(NamedTuple):
    """How many trainings have fallen due after the first, and how many soundings since the last of them."""

    trainings: int
    soundings: int


class TrainingSchedule:
    """Both fall due at the start of a block. Work that is still under way when the next is due counts as that too."""

    def __init__(self, block_slots: int, retrain_blocks: int, resound_blocks: int | None) -> None:
        self._block_slots = block_slots
        self._retrain_blocks = retrain_blocks
        self._resound_blocks = resound_blocks or retrain_blocks
        self._trained = self._sounded = _Turn(-1, 0)

    def training_due(self, slot: int) -> bool:
        return self._turn(slot).trainings > self._trained.trainings

    def sounding_due(self, slot: int) -> bool:
        return self._turn(slot) > self._sounded

    def note_training(self, last_slot: int) -> None:
        """A training has led to data, whose first block ended with this slot."""
        self._trained = self._sounded = self._turn(last_slot)

    def note_sounding(self, last_slot: int) -> None:
        """The same for a sounding."""
        self._sounded = self._turn(last_slot)

    def next_training(self, slot: int) -> int:
        """The first slot after this one in which a training falls due."""
        return (self._turn(slot).trainings + 1) * self._retrain_blocks * self._block_slots

    def next_precoder(self, slot: int) -> int:
        """The first slot after this one in which a training or a sounding falls due."""
        turn = self._turn(slot)
        block = turn.trainings * self._retrain_blocks + (turn.soundings + 1) * self._resound_blocks
        return min(block * self._block_slots, self.next_training(slot))

    def _turn(self, slot: int) -> _Turn:
        trainings, blocks = divmod(slot // self._block_slots, self._retrain_blocks)
        return _Turn(trainings, blocks // self._resound_blocks)
