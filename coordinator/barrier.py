"""The run itself: wait for everyone, then release iterations and collect what players report."""

import time
from collections.abc import Callable

from nashbed.brief import HEARTBEAT_SECONDS
from nashbed.errors import some
from nashbed.storage.run_writer import Recorder

from .control_server import ControlServer
from .membership import Membership
from .peers import Peer
from .reports import Reports

_GATHERING_SECONDS = 60.0
_GOODBYE_SECONDS = 1.0
_ITERATIONS_HELD = 8
"""Recording many more at once would outlast an iteration, and keep everyone waiting."""


class Barrier:
    def __init__(self, server: ControlServer, recorder: Recorder, tick: Callable[[], None]) -> None:
        self._server, self._recorder, self._tick = server, recorder, tick
        self._plan = recorder.plan
        self._reports, self._membership = Reports(recorder), Membership(server, recorder)
        self._present: list[Peer] = []
        self._all_players = [server.peers[node] for node in self._plan.network.players]
        self._insiders = [peer for peer in self._all_players if not peer.honest]
        self._eavesdroppers = [peer for peer in server.peers.values() if peer.taps]
        self._players: list[Peer] = []
        """The players and insiders that are present, in the order of the game's rows."""
        server.when_idle = self._write_out

    def run(self, launched_at: float) -> None:
        server, plan, runtime = self._server, self._plan, self._plan.runtime
        self._gather(launched_at)
        check_due = 0.0
        for first in range(1, plan.iterations + 1, runtime.barrier_every):
            began, last = time.monotonic(), min(first + runtime.barrier_every - 1, plan.iterations)
            if not server.stops and (server.departed or server.arrivals or began >= check_due):
                self._change_members()
                self._membership.let_in()
                self._list_present()
                check_due = time.monotonic() + HEARTBEAT_SECONDS
            if server.stops:
                break
            self._iterate(first, last)
            if runtime.pace_seconds:
                due = began + (last - first + 1) * runtime.pace_seconds
                server.serve(lambda: False, due - time.monotonic())
        self._reports.record()
        loggers = [peer for peer in self._present if peer.logged]
        for peer in self._await_logs(loggers, server.expected, runtime.deadline_seconds):
            self._recorder.warnings.append(f"attacker {peer.id} lagged, so its log ends early")

    def dismiss(self) -> None:
        """Tell everyone to stop, and read their last messages, which may change the summary."""
        server = self._server
        server.send(list(server.peers.values()), "stop")
        server.serve(
            lambda: all(p.route is None for p in self._present), _GOODBYE_SECONDS, past_stop=True
        )

    def _gather(self, launched_at: float) -> None:
        server = self._server
        seated = list(server.peers.values())
        seconds = _GATHERING_SECONDS + len(seated)
        server.serve(lambda: all(peer.state in ("waiting", "gone") for peer in seated), seconds)
        if server.stops:
            return
        missing = [peer for peer in seated if peer.state != "waiting"]
        if absent := [peer.id for peer in missing if peer.honest]:
            server.fail(f"player {some(absent)} did not start in {seconds:.0f} s")
            return
        self._recorder.warnings += [f"attacker {peer.id} did not start" for peer in missing]
        starts = [peer.start for peer in self._all_players if self._may_start(peer)]
        self._membership.open(self._plan.runtime.patience_seconds / 2)
        self._recorder.start(time.time() - launched_at)
        self._reports.record_start(starts)

    def _may_start(self, player: Peer) -> bool:
        """An insider is there from the start, with a sound strategy, or not at all."""
        if player.honest:
            return True
        if player.state == "waiting":
            if self._reports.is_sound_start(player.start):
                return True
            self._warn_of(player, "start")
        player.change_state("dropped")
        self._recorder.move(player.id, "leave")
        return False

    def _warn_of(self, insider: Peer, what: str) -> None:
        self._recorder.warnings.append(f"insider {insider.id} was dropped for a malformed {what}")

    def _iterate(self, first: int, last: int) -> None:
        server, plan, players = self._server, self._plan, self._players
        server.expected, server.reports = last, {}
        server.send(self._present, "go", first, last)
        if self._recorder.checkpoint_is_due:
            self._write_out()  # The players are working meanwhile.
        elif first > self._recorder.iterations + _ITERATIONS_HELD:
            self._reports.record()
        rounds = plan.settings.rounds_before(last + 1) - plan.settings.rounds_before(first)

        def all_in() -> bool:
            if not server.departed:
                return len(server.reports) == len(players)
            return all(peer in server.reports or peer.state != "present" for peer in players)

        seconds = (rounds + 1) * plan.runtime.deadline_seconds
        server.serve(all_in, seconds)
        # An eavesdropper that fell far behind would miss messages, so it is waited for.
        behind = self._await_logs(self._eavesdroppers, last, seconds) if self._eavesdroppers else []
        if server.stops:
            return
        for insider in self._insiders:
            report = server.reports.get(insider)
            if report is not None and not self._reports.is_sound(report, last - first + 1):
                self._warn_of(insider, "report")
                del server.reports[insider]
        if server.departed or behind or len(server.reports) < len(players):
            self._change_members(behind + [peer for peer in players if peer not in server.reports])
            self._list_present()
        if self._players and self._players[0].honest:
            self._reports.hold(first, [server.reports[peer] for peer in self._players])
        else:
            server.fail("no honest player is left")

    def _await_logs(self, peers: list[Peer], iteration: int, seconds: float) -> list[Peer]:
        """Wait until these attackers' logs have reached an iteration. Return those that lag."""

        def behind() -> list[Peer]:
            return [peer for peer in peers if peer.state == "present" and peer.logged < iteration]

        self._server.serve(lambda: not behind(), seconds)
        return [] if self._server.stops else behind()

    def _change_members(self, late: list[Peer] | None = None) -> None:
        """Reports that are held belong to the old members, so they are recorded first."""
        self._reports.record()
        self._tick()
        self._membership.let_out(late or ())

    def _list_present(self) -> None:
        self._present = self._membership.in_state("present")
        self._players = [peer for peer in self._all_players if peer.state == "present"]

    def _write_out(self) -> None:
        self._reports.record()
        self._recorder.checkpoint()
