"""With CURVE, a node can do only what its own ticket allows.

The test plays an injected attacker by hand, against the run that it started. Each refusal stands
beside the same action succeeding where it is allowed.
"""

import msgpack
import psutil
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from nashbed.wire import codec
from nashbed.wire.addresses import address, listen
from nashbed.wire.frames import HEADER
from nashbed.wire.keys import GUEST, KeyPair, Ticket, identify, seat_name, ticket_path
from support import FOREVER, SURE, events_of, until, write_scenario

WAIT_MS = 30_000


class Guest:
    def __init__(self, local):
        self.context, self.local, self.keys = zmq.Context(), local, KeyPair.new()
        self.shared = self.ticket(GUEST)
        self.sockets = []

    def ticket(self, name):
        return Ticket.read(ticket_path(self.local.folder / ".tickets", name))

    def socket(self, kind):
        self.sockets.append(self.context.socket(kind))
        self.sockets[-1].rcvtimeo = WAIT_MS
        return self.sockets[-1]

    def ask(self, keys, *message):
        line = self.socket(zmq.DEALER)
        identify(line, keys, self.shared.coordinator_key)
        line.connect(self.shared.address)
        line.send(msgpack.packb(message))
        return line, codec.decode(line.recv())

    def enrol(self, name):
        request = {"id": name, "script": "by hand", "to": [3], "from": [2]}
        _, answer = self.ask(self.shared.keys, "enrol", "", self.keys.public, request)
        assert answer == ["enrolled"]

    def tell(self, line, *message):
        line.send(msgpack.packb(message))

    def handshake(self, kind, address, keys, server_key):
        """Whether a connection is accepted, from libzmq's own verdict."""
        socket = self.socket(kind)
        identify(socket, keys, server_key)
        failed = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_DISCONNECTED
        monitor = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | failed)
        self.sockets.append(monitor)
        socket.connect(address)
        assert monitor.poll(WAIT_MS)
        return recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED

    def address_of(self, node):
        process = psutil.Process(self.local.pid(node))
        if tcp := [each for each in process.net_connections() if each.status == "LISTEN"]:
            (only,) = tcp
            return address(None, only.laddr.port)
        (name,) = {each.laddr for each in process.net_connections("unix") if each.laddr}
        return f"ipc://{name}"


@pytest.fixture
async def guest(tmp_path, local):
    path = write_scenario(
        tmp_path,
        iterations=FOREVER,
        trust={**SURE, "malicious": [[0.9, 1.0]], "allow_misleading": True},
        runtime={"pace": 0.015, "curve": True},
        attacker=[{"id": 9, "script": "silence", "to": [1]}],
    )
    guest = Guest(await local.start(path))
    yield guest
    guest.context.destroy(0)


def join(guest, line):
    """Publish to player 3 and follow the wiring, as an attacker's program does."""
    publisher = guest.socket(zmq.PUB)
    publisher.curve_server, publisher.curve_secretkey = True, guest.keys.secret.encode()
    guest.tell(line, "bound", [listen(publisher, remote=False)], b"")
    while (command := msgpack.unpackb(line.recv()))[0] != "go":
        publisher.send(HEADER.pack(0, 1))
        guest.tell(line, "done", command[1])
    return publisher


async def test_an_attacker_cannot_listen_on_a_link_that_it_was_not_given(guest):
    guest.enrol("eve")
    line, _ = guest.ask(guest.keys, "hello", "")
    join(guest, line)

    def hears(node, seat, keys, curve=True):
        server_key = guest.ticket(seat_name(seat)).keys.public if curve else None
        return guest.handshake(zmq.SUB, guest.address_of(node), keys, server_key)

    assert hears(2, 1, guest.keys)
    assert not hears(1, 0, guest.keys)
    assert not hears(9, 4, guest.keys)
    assert not hears(2, 1, guest.shared.keys)
    assert not hears(2, 1, guest.keys, curve=False)
    control = guest.shared.address, KeyPair.new(), guest.shared.coordinator_key
    assert not guest.handshake(zmq.DEALER, *control)


async def test_an_attacker_cannot_speak_as_another_node(guest, local):
    player = guest.ticket(seat_name(0)).keys.public
    assert guest.ask(guest.shared.keys, "hello", player)[1][0] == "refused"
    assert guest.ask(guest.ticket(seat_name(4)).keys, "hello", player)[1][0] == "refused"
    for name, key in (1, guest.keys.public), ("eve", player):
        request = {"id": name, "script": "", "to": [3], "from": []}
        assert guest.ask(guest.shared.keys, "enrol", "", key, request)[1][0] == "refused"
    guest.enrol("eve")
    line, (_, brief) = guest.ask(guest.keys, "hello", player)
    assert (brief.id, brief.game.plays, brief.in_links[0].channel) == ("eve", False, None)
    assert brief.game.players == [{"x_min": 0, "x_max": 0, "width": 1}]
    publisher = join(guest, line)

    def blamed(frame, reason):
        publisher.send(frame)
        return events_of(local.load(), "fault", player=3, neighbor="eve", reason=reason)

    # Frames that our own attacker program would never send are still laid at this node's door.
    await until(lambda: blamed(b"x", "undecodable"))
    await until(lambda: blamed(HEADER.pack(2**60, 1), "future round"))
    await local.settled([1, 2, 3, 4])
    assert {e["neighbor"] for e in events_of(local.load(), "fault")} == {"eve", 9}
    assert not events_of(local.load(), "leave")


async def test_an_attacker_cannot_release_a_barrier_stop_the_run_or_forge_records(guest, local):
    guest.enrol("eve")
    line, _ = guest.ask(guest.keys, "hello", "")
    join(guest, line)
    await local.settled([1, 2, 3, 4])
    paused = psutil.Process(local.pid(1))
    paused.suspend()
    try:
        while line.poll(1000):  # the barriers stop coming, since player 1 does not report
            command = msgpack.unpackb(line.recv())
        held = command[2]
        lie = {"iteration": held, "event": "distrust", "player": 1, "neighbor": 4}
        for _ in range(8):
            guest.tell(line, "report", held, [bytes(40)], [1], [lie])
        for message in ["go", held + 1, held + 1], ["stop"], ["log", "forged\n"], 7, ["bound", 1]:
            line.send(msgpack.packb(message))
        line.send_multipart([b"\xc1", b"more"])
        guest.tell(line, "here")
        assert msgpack.unpackb(line.recv()) == ["here"]  # and not the next barrier
    finally:
        paused.resume()
    guest.tell(line, "crashed", "so that the run stops")
    left = await local.event("leave", player="eve")
    await local.settled([1, 2, 3, 4], after=left["iteration"])
    assert lie not in local.load().events
    logs = {log.stem: log.read_text() for log in (local.folder / "logs").iterdir()}
    assert [name for name, text in logs.items() if "forged" in text] == ["eve"]
    assert logs["coordinator"].count("may not send") == 1
