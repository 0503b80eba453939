"""An episode that is stepped from outside, a request at a time and with no thread."""

from collections.abc import Callable, Sequence

from testbed.emulator.bs.front_end import Waits
from testbed.emulator.bs.station import BaseStation
from testbed.emulator.episode import Episode
from testbed.emulator.records.result import BlockResult
from testbed.schemes.requests import Estimate, Request
from testbed.session.session import TrainingRun


class SteppedEpisode:
    """The caller stands in for the scheme. Of the entry's own scheme only its declarations count.

    Answers and estimates have the leading axes (U, F), as for a `joint` scheme. `on_result` is told of each block
    as it ends.
    """

    def __init__(self, episode: Episode, on_result: Callable[[BlockResult], object]) -> None:
        self.training: TrainingRun | None = None
        """The one that waits for a step, with its `link` and its last `answer`. None once the episode has ended."""
        self._on_result = on_result
        self._running = episode.run(_PausingStation(episode))
        self._run_on()

    def step(self, step: Request | Sequence[Request] | Estimate) -> None:
        """Make a request or end the training, and run until the next step is due. A bad step changes nothing."""
        if self.training is None:
            raise ValueError("the episode has ended")
        if isinstance(step, Estimate):
            self.training.end(step)
        else:
            self.training.ask(step)
        self._run_on()

    def close(self) -> None:
        self._running.close()

    def _run_on(self) -> None:
        self.training = None
        for reached in self._running:
            if isinstance(reached, TrainingRun):
                self.training = reached
                return
            self._on_result(reached)


class _PausingStation(BaseStation):
    def __init__(self, episode: Episode) -> None:
        super().__init__(episode.session, episode.radio)
        self._kernel = episode.kernel

    def decide(self, training: TrainingRun) -> Waits[None]:
        if training.is_with_modem:
            training.advance()
        else:
            yield self._kernel.pause(training)
