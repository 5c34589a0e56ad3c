"""A link into a node: each round, it gives its sender's payload or the reason why there is none."""

import time

import zmq

from nashbed.rounds.mail import DISCONNECTED, MISSED_DEADLINE, SKIPPED_ROUND
from nashbed.wire.keys import Socket

from .connection import Connection, SubscriberSettings
from .pacing import SenderProgress, payload, place

_SURPLUS_FRAMES_AWAITED = 1024
_SURPLUS_FRAMES_IGNORED = 8


class InLink:
    def __init__(self, settings: SubscriberSettings) -> None:
        self._settings = settings
        self._connection: Connection | None = None
        self._progress = SenderProgress()
        self._closed_for = DISCONNECTED

    @property
    def socket(self) -> Socket | None:
        return None if self._connection is None else self._connection.socket

    def connect(self, address: str, key: str | None) -> None:
        self.close()
        self._connection, self._progress = (
            Connection(self._settings, address, key),
            SenderProgress(),
        )

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None

    def hang_up(self, late: bool) -> None:
        """The sender has left. If it was late but is still connected, it is paused or cut off."""
        alive = late and self._connection is not None and not self._connection.trouble(wait=False)
        self._closed_for = MISSED_DEADLINE if alive else DISCONNECTED
        self.close()

    def reopen_if_needed(self) -> None:
        """Read the monitor, whose queue must not fill, and reopen a link that libzmq gave up."""
        if self._connection is not None and self._connection.trouble(wait=False) == "oversized":
            self.connect(*self._connection.peer)
            self._progress.give_up()

    def take_usual(self, round: int, prefix: bytes, size: int) -> bytes | None:
        """This round's row if the next frame is an honest one; otherwise leave it to `take`."""
        connection, progress = self._connection, self._progress
        if connection is None or connection.held is not None or not progress.waits:
            return None
        try:
            frame = connection.socket.recv()
        except zmq.Again:
            return None
        if len(frame) == size and frame.startswith(prefix):
            progress.newest = round
            return frame[len(prefix) :]
        connection.held = frame
        return None

    def take(self, round: int, recent: int, horizon: float, deadline: float) -> bytes | str:
        """This round's payload, or the reason why there is none.

        Rounds from `recent` on count as in time, and none past `horizon` can have begun.
        """
        connection, progress, surplus = self._connection, self._progress, 0
        if connection is None:
            return self._closed_for
        while surplus < _SURPLUS_FRAMES_AWAITED:
            if (frame := connection.receive(progress.waits)) is None:
                trouble = connection.trouble(progress.waits)
                if trouble or not progress.waits or time.monotonic() > deadline:
                    progress.give_up()
                    return trouble or MISSED_DEADLINE
                continue
            match place(frame, progress.newest, round, horizon):
                case "current", _:
                    progress.heard(round, round)
                    return payload(frame)
                case "ahead", _:
                    connection.held = frame
                    return SKIPPED_ROUND
                case "behind", filled:
                    progress.heard(filled, recent)
                case "surplus", _:
                    surplus += 1
                case fault, _:
                    return fault
        return "flood"

    def ignore(self, round: int, horizon: float) -> None:
        """Throw away the frames up to this round, so that the link is current if it is needed."""
        connection, progress, surplus = self._connection, self._progress, 0
        while connection is not None and surplus < _SURPLUS_FRAMES_IGNORED:
            if (frame := connection.receive(wait=False)) is None:
                return
            match place(frame, progress.newest, round, horizon):
                case "current", _:
                    progress.heard(round, round)
                    return
                case "ahead", _:
                    connection.held = frame
                    return
                case "behind", filled:
                    progress.heard(filled, round)
                case _:
                    surplus += 1
