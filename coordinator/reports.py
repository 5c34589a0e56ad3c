"""Players' reports on their way to the recorder."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nashbed.folder.state import State
from nashbed.folder.writer import Recorder
from nashbed.wire.frames import FLOAT


class Reports:
    """Holds them back a little. Among many busy processes, each wakes to cold caches, and
    recording many iterations at once costs a fraction of recording each as it comes."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._held: list[tuple[int, list[list[Any]]]] = []

    def hold(self, first: int, reports: list[list[Any]]) -> None:
        """One report per player present, for the iterations from `first` on."""
        self._held.append((first, reports))

    def is_sound_start(self, start: bytes) -> bool:
        """Whether an insider, which is hostile, has given a strategy."""
        dimension = self._recorder.plan.game.dimension
        if type(start) is not bytes or len(start) != FLOAT.itemsize * dimension:
            return False
        return bool((np.abs(np.frombuffer(start, FLOAT)) < 1e150).all())

    def is_sound(self, report: list[Any], iterations: int) -> bool:
        """Whether an insider's report is one strategy for each iteration, and nothing else."""
        match report:
            case [list(strategies)]:
                return len(strategies) == iterations and all(map(self.is_sound_start, strategies))
        return False

    def record(self) -> None:
        held, self._held = self._held, []
        for first, reports in held:
            states, sizes, events = zip(*reports, strict=True)
            for k, (state, size) in enumerate(
                zip(zip(*states, strict=True), sizes[0], strict=True), first
            ):
                self._recorder.note(e for told in events for e in told if e["iteration"] == k)
                self.record_states(k, state, size)

    def record_states(self, iteration: int, states: Sequence[bytes], frame_bytes: int) -> None:
        """A player's state is its x, its sigma, and then its betas."""
        plan = self._recorder.plan
        width = plan.game.dimension + plan.width
        cut = FLOAT.itemsize * width
        both = np.frombuffer(b"".join([each[:cut] for each in states]), FLOAT).reshape(-1, width)
        beta = np.frombuffer(b"".join([each[cut:] for each in states]), FLOAT)
        x, sigma = both[:, : plan.game.dimension], both[:, plan.game.dimension :]
        self._recorder.record(iteration, State(x, sigma, beta, np.full(len(x), float(frame_bytes))))
