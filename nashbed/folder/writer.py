"""Writes a run folder as the run goes, for the simulator and the coordinator alike."""

import json
import math
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nashbed.folder import FORMAT
from nashbed.folder.files import cell, write_json
from nashbed.folder.journal import Event, describe, event
from nashbed.folder.roster import Roster
from nashbed.folder.state import State
from nashbed.folder.verdict import Target, versions
from nashbed.model import Floats
from nashbed.model.ids import Link, NodeId
from nashbed.plan import Plan
from nashbed.wire.scripts import raised

_CHECKPOINT_SECONDS = 0.25
_TIMING_FAULTS = ("missed deadline", "skipped round", "disconnected")
_UNFINISHED = "the run is still going, or was killed"


def columns(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}_{axis + 1}" for axis in range(width)]


class Recorder:
    """Lines wait in memory until a checkpoint appends them and replaces summary.json, so the
    summary of a killed run describes exactly the logs that it left."""

    def __init__(self, folder: Path, plan: Plan, mode: str) -> None:
        self.folder, self.plan, self.roster = folder, plan, Roster(plan)
        self.iterations = 0
        self.squared_error = math.nan
        self.warnings = list(plan.warnings)
        self.on_event: Callable[[Event], None] = lambda event: None
        self._mode, self._versions = mode, versions()
        state = columns("x", plan.game.dimension) + columns("sigma", plan.width)
        self._waiting = {
            "trajectory.csv": [",".join(["iteration", "player", *state]) + "\n"],
            "beta.csv": ["iteration,receiver,sender,beta\n"],
            "convergence.csv": ["iteration,squared_error\n"],
            "events.jsonl": [""],
        }
        self._distrusted: set[Link] = {each for each in plan.channels if plan.starts_at(each) > 1}
        self._last_change: int | None = None
        self._last_miss = -1
        self._bitten: set[NodeId] = set()
        self._by_the_clock = False
        self._x: Floats | None = None
        self._unlogged: tuple[Floats, Floats, Floats] | None = None
        self._messages = self._bytes = 0
        self._startup_seconds: float | None = None
        self._began = self._latest = self._checkpointed = time.monotonic()
        self._latecomers = sorted(
            (a for a in plan.attacks if a.join_at > 1), key=lambda a: a.join_at
        )
        self._target = self._scored = Target.of(plan, plan.network.honest)
        self._targets = {self._target.players: self._target}
        self._arrange()
        write_json(folder / "network.json", self.roster.as_json())
        self.checkpoint()

    def start(self, startup_seconds: float) -> None:
        self._startup_seconds = startup_seconds
        self._began = self._latest = time.monotonic()
        self.checkpoint()

    def note(self, events: Iterable[Event]) -> None:
        """Log these events, except changes of trust that change nothing."""
        for each in events:
            if each["event"] in ("trust", "distrust"):
                link = each["neighbor"], each["player"]
                if (link in self._distrusted) == (each["event"] == "distrust"):
                    continue  # a player that returns tells all that it thinks
                self._distrusted ^= {link}
                self._last_change = each["iteration"]
            elif not self._by_the_clock and self._depends_on_timing(each):
                self._by_the_clock = True
                self.warnings.append(
                    f"timing shaped this run, so it may not repeat; first at {describe(each)}"
                )
            self.on_event(each)
            self._waiting["events.jsonl"].append(json.dumps(each) + "\n")

    def script_failed(self, iteration: int, attacker: NodeId, error: str) -> None:
        self.note([event(iteration, "script_error", attacker, reason=error)])
        self.warnings.append(raised(attacker, error))

    def inject(
        self, node: NodeId, script: str, senders: Sequence[NodeId], to: Sequence[NodeId]
    ) -> None:
        self.roster.inject(node, script, senders, to, self.iterations + 1)
        self._distrusted.update((node, receiver) for receiver in to)
        write_json(self.folder / "network.json", self.roster.as_json())
        self.move(node, "join")

    def move(self, node: NodeId, kind: str) -> None:
        """A node will "join" or "leave" with the next iteration."""
        self._log_last()
        self.note([event(self.iterations + 1, kind, node)])
        (self.roster.absent.discard if kind == "join" else self.roster.absent.add)(node)
        self._arrange()

    def attack_bit(self, attacker: NodeId) -> None:
        """This attacker has sent something else than the rules would have."""
        self._bitten.add(attacker)

    def record(self, iteration: int, state: State) -> None:
        x, sigma, beta, frame_bytes = state.x, state.sigma, state.beta, int(state.sent[0])
        while self._latecomers and self._latecomers[0].join_at <= iteration:
            self.move(self._latecomers.pop(0).id, "join")
        if self._target.players != self._present:
            self._retarget(iteration)
        self.iterations, self._x, self._scored = iteration, x, self._target
        self.squared_error = float(self._target.squared_error(x))
        if not self.squared_error <= self.plan.tolerance or self._target.disconnection:
            self._last_miss = iteration
        if iteration:
            self._messages += self._listeners * self.plan.settings.rounds_in(iteration)
            self._bytes += self._listeners * frame_bytes
        self._unlogged = x, sigma, beta
        if iteration % self.plan.runtime.log_every == 0:
            self._log_last()
        self._latest = time.monotonic()

    @property
    def checkpoint_is_due(self) -> bool:
        return time.monotonic() > self._checkpointed + _CHECKPOINT_SECONDS

    def checkpoint(self) -> None:
        """Put on disk whatever has happened since the last time."""
        if any(self._waiting.values()) or self._latest > self._checkpointed:
            self._write(self._summary("incomplete", _UNFINISHED, ended=False))

    def finish(self, stopped_because: str | None = None) -> dict[str, Any]:
        self._log_last()
        if self.iterations == self.plan.iterations:
            verdict, reason = self._scored.verdict(self.squared_error, self.plan.tolerance)
        else:
            verdict = "incomplete"
            reason = f"stopped after {self.iterations} of {self.plan.iterations} iterations"
            causes = [stopped_because, self._scored.verdict(0.0, 0.0)[1]]
            reason = "; ".join([reason, *filter(None, causes)])
        summary = self._summary(verdict, reason, ended=True)
        self._write(summary)
        return summary

    def _depends_on_timing(self, event: Event) -> bool:
        if event["event"] == "leave":
            return event["player"] in self.roster.honest
        return event.get("reason") in _TIMING_FAULTS

    def _arrange(self) -> None:
        """Prepare one format string per table, which is the fastest way to print an iteration."""
        roster = self.roster
        self._present = tuple(roster.present)
        name = {node: cell(node).replace("{", "{{").replace("}", "}}") for node in roster.senders}
        width = self.plan.game.dimension + self.plan.width
        self._state_lines = "".join(
            f"{{0}},{name[player]},"
            + ",".join(f"{{{1 + row * width + i}}}" for i in range(width))
            + "\n"
            for row, player in enumerate(self._present)
        )
        self._beta_lines = "".join(
            f"{{0}},{name[receiver]},{name[sender]},{{{1 + index}}}\n"
            for index, (sender, receiver) in enumerate(roster.links_into(self._present))
            if self.plan.judges and sender not in roster.absent
        )
        self._listeners = sum(
            node not in roster.absent
            for player in self._present
            for node in roster.receivers[player]
        )

    def _retarget(self, iteration: int) -> None:
        if self._present not in self._targets:
            self._targets[self._present] = Target.of(self.plan, self._present)
        self._target = self._targets[self._present]
        strategies = self._target.by_player(self._target.reference.x)
        self.note([{"iteration": iteration, "event": "equilibrium", "strategies": strategies}])

    def _log_last(self) -> None:
        if self._unlogged is None:
            return
        (x, sigma, beta), self._unlogged = self._unlogged, None
        k, waiting = self.iterations, self._waiting
        state = np.concatenate([x, sigma], axis=1).ravel().tolist()
        waiting["trajectory.csv"].append(self._state_lines.format(k, *state))
        waiting["beta.csv"].append(self._beta_lines.format(k, *beta.tolist()))
        error = "" if math.isnan(self.squared_error) else self.squared_error
        waiting["convergence.csv"].append(f"{k},{error}\n")

    def _write(self, summary: dict[str, Any]) -> None:
        for name, lines in self._waiting.items():
            if lines:
                with (self.folder / name).open("a", encoding="utf-8", newline="") as file:
                    file.write("".join(lines))
                lines.clear()
        write_json(self.folder / "summary.json", summary)
        self._checkpointed = time.monotonic()

    def _summary(self, verdict: str, reason: str | None, ended: bool) -> dict[str, Any]:
        plan, target = self.plan, self._scored
        rounds = plan.settings.rounds_before(self.iterations + 1)
        settled = self._x is not None and self._last_miss < self.iterations
        found = target.reference.x is not None
        return {
            "format": FORMAT,
            "kind": "run",
            "name": plan.name,
            "mode": self._mode,
            "algorithm": plan.settings.name,
            "uses_trust": plan.judges,
            "seed": plan.seed,
            "verdict": verdict,
            "reason": reason,
            "ended": ended,
            "warnings": self.warnings,
            "readings": plan.readings,
            "iterations": self.iterations,
            "planned_iterations": plan.iterations,
            "tolerance": plan.tolerance,
            "squared_error": None if math.isnan(self.squared_error) else self.squared_error,
            "converged_at": self._last_miss + 1 if settled else None,
            "strategies": target.by_player(self._x) or {},
            "equilibrium": target.by_player(target.reference.x),
            "equilibrium_residual": target.reference.residual if found else None,
            "last_classification_change": self._last_change,
            "rounds": rounds,
            "rounds_per_second": rounds / max(self._latest - self._began, 1e-9) if rounds else None,
            "startup_seconds": self._startup_seconds,
            "messages": self._messages,
            "bytes": self._bytes,
            "versions": self._versions,
        }
