"""Where the sockets of a run listen. Each is known by a number, its port."""

import os
import sys

import zmq

from nashbed.wire.keys import Socket

# Unix sockets cost less than loopback TCP, and in Linux's abstract namespace they leave no file.
_UNIX_SOCKETS = sys.platform == "linux"
_NAME_BYTES = 7


def listen(socket: Socket, remote: bool, port: str = "*") -> int:
    """Bind for other machines and containers, or for this machine alone. Return the port."""
    if _UNIX_SOCKETS and not remote:
        name = 1 + int.from_bytes(os.urandom(_NAME_BYTES))
        socket.bind(address(None, name))
        return name
    socket.bind(f"tcp://{'0.0.0.0' if remote else '127.0.0.1'}:{port}")
    return int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])


def address(host: str | None, port: int) -> str:
    """The host is None in a local run."""
    if _UNIX_SOCKETS and host is None:
        return f"ipc://@nashbed-{port}"
    return f"tcp://{host or '127.0.0.1'}:{port}"


def is_port(port: object, remote: bool) -> bool:
    last = 256**_NAME_BYTES if _UNIX_SOCKETS and not remote else 2**16 - 1
    return type(port) is int and 0 < port <= last
