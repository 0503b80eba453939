"""A scenario's episodes as a Gymnasium environment, in which an agent stands in for the scheme."""

from collections.abc import Generator, Sequence
from typing import Any

import gymnasium
import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.emulator.records.result import BlockResult
from testbed.emulator.stepping import SteppedEpisode
from testbed.scenario.emulated_block import BlockReader
from testbed.scenario.point import Point
from testbed.schemes.policy import LARGEST_ENTRY, Decision, PolicyScheme, checked_action
from testbed.schemes.requests import Estimate


def agents_entry(probes: int, side_information: Sequence[str]) -> dict[str, Any]:
    """The entry in `schemes` for which the agent stands in."""
    return {"name": PolicyScheme, "policy": _acts_outside, "probes": probes, "side_information": side_information}


def _acts_outside(observation: np.ndarray) -> np.ndarray:
    raise RuntimeError("an environment's actions come through its `step`")


class SurfaceEnvironment(gymnasium.Env[np.ndarray, np.ndarray]):
    """In each block the first `probes` actions are sounded and earn 0. The next carries the data, and earns its rate.

    `reset(seed=s)` begins episode 0 of the scenario under the seed s, and `reset()` the next episode. After a block has
    ended, `info["row"]` is its row. The point's only scheme is an `agents_entry`.
    """

    def __init__(self, point: Point) -> None:
        if point.settings.frame.compute_speedup:
            fix = "set it to null, and give the agent's time as frame.think_slots and frame.compute_slots"
            raise InputError(Problem(f"an agent's computing cannot be timed: {fix}", key="frame.compute_speedup"))
        self._point = point
        self._number = -1
        self._episode: _AgentsEpisode | None = None
        self._controls = point.system.irs.size
        trial = _AgentsEpisode(point, 0)
        self.observation_space = gymnasium.spaces.Box(-LARGEST_ENTRY, LARGEST_ENTRY, trial.decision.observation.shape)
        self.action_space = gymnasium.spaces.Box(-1, 1, (self._controls,))
        trial.close()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        self._number += 1
        if seed is not None:
            self._point, self._number = self._point.reseeded(seed), 0
        if imported := self._point.channel.realisations:
            self._number %= imported // self._point.settings.episode_blocks
        self._episode = _AgentsEpisode(self._point, self._number)
        return self._episode.decision.observation, {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None or episode.has_ended:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset")
        is_probe = episode.decision.is_probe
        episode.act(checked_action(action, self._controls))
        # Probes that outlast a block are paid for by the data's action, or by the episode's last.
        rows = episode.take_rows() if episode.has_ended or not is_probe else []
        reward = float(sum(row["effective_rate"] for row in rows))
        return episode.decision.observation.copy(), reward, episode.has_ended, False, {"row": rows[-1]} if rows else {}

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = None


class _AgentsEpisode:
    """Runs the emulator from one of the agent's decisions to the next."""

    decision: Decision
    """The one that is due; once the episode has ended, the last."""

    def __init__(self, point: Point, number: int) -> None:
        (entry,) = point.settings.schemes
        assert isinstance(entry.scheme, PolicyScheme)
        self._scheme = entry.scheme
        self._blocks = iter(point.blocks_of(number))
        self._rows: list[dict[str, Any]] = []
        self._reader = BlockReader(point, entry)
        self._steps: Generator[Any, Any, Estimate] | None = None
        log = self._reader.log if point.settings.metrics else None
        self._emulator = SteppedEpisode(point.built_episode(entry, number, log=log), self._keep_row)
        self.act(None)

    @property
    def has_ended(self) -> bool:
        return self._emulator.training is None

    def act(self, action: Any) -> None:
        answer = action
        while training := self._emulator.training:
            self._steps = self._steps or self._scheme.steps(training.link)
            try:
                step = self._steps.send(answer)
            except StopIteration as finished:
                self._steps = answer = None
                self._emulator.step(finished.value)
                continue
            if isinstance(step, Decision):
                self.decision = step
                return
            self._emulator.step(step)
            answer = training.answer

    def take_rows(self) -> list[dict[str, Any]]:
        """Those of the blocks that have ended since the last call."""
        rows, self._rows = self._rows, []
        return rows

    def close(self) -> None:
        self._emulator.close()

    def _keep_row(self, result: BlockResult) -> None:
        block = next(self._blocks)
        values, failures = self._reader.measured(result, block)
        for failure in failures:
            gymnasium.logger.warn("irs-testbed warning: %s", failure)
        self._rows.append(self._reader.row(result, block) | values)
