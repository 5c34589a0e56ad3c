"""Cuts one link between two containers. It needs root, nftables, and Docker on this machine."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from benchmarks.harness import output

_LISTENING, _ANY_ADDRESS = "0A", "00000000"


@contextmanager
def cut(sender: str, receiver: str) -> Iterator[None]:
    """Drop, both ways and without a word, the packets of the link from one player to another.

    The rules live in the two containers' own network namespaces. The link in the other direction
    and the lines to the coordinator stay.
    """
    port = _published_port(sender)
    ends = {
        receiver: f"ip saddr {_address(sender)} tcp sport {port}",
        sender: f"ip saddr {_address(receiver)} tcp dport {port}",
    }
    with ExitStack() as repairs:
        for container, packets in ends.items():
            chain = f"chain in {{ type filter hook input priority 0; {packets} drop; }}"
            _inside(container, "nft", f"table ip cut {{ {chain}; }}")
            repairs.callback(_repair, container)
        yield


def _repair(container: str) -> None:
    if _inspect(container, ".State.Running") == "true":  # or the rule has gone with it
        _inside(container, "nft", "delete table ip cut")


def _published_port(container: str) -> int:
    rows = map(str.split, _inside(container, "cat", "/proc/net/tcp").splitlines())
    listening = [row[1].partition(":") for row in rows if row[3] == _LISTENING]
    (port,) = [int(port, 16) for address, _, port in listening if address == _ANY_ADDRESS]
    return port


def _address(container: str) -> str:
    return _inspect(container, "range .NetworkSettings.Networks}}{{.IPAddress}}{{end")


def _inspect(container: str, field: str) -> str:
    return output("docker", "inspect", "--format={{" + field + "}}", container)


def _inside(container: str, *command: str) -> str:
    # By its file, not by a pid, which for an engine in a virtual machine would be a stranger's.
    namespace = _inspect(container, ".NetworkSettings.SandboxKey")
    if not namespace or _inspect(container, ".HostConfig.NetworkMode") == "host":
        raise RuntimeError(f"container {container} has no network namespace of its own")
    return output("nsenter", f"--net={namespace}", *command)
