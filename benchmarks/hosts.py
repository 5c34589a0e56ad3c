"""Several Docker hosts on this machine. Each is an engine in a network namespace of its own.

Their bridge is in one more namespace, so none of their traffic reaches the machine's network.
It needs root, iproute2 and util-linux.
"""

import subprocess
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import harness


class Host(NamedTuple):
    name: str
    address: str
    folder: Path
    switch: str
    """The namespace of the bridge, whose port for this host has the host's name."""

    @property
    def command(self) -> list[str]:
        return ["docker", f"--host=unix://{self.folder}/docker.sock"]

    def docker(self, *arguments: str, **options: Any) -> str:
        return harness.output(*self.command, *arguments, **options)

    def answers(self) -> bool:
        return subprocess.run([*self.command, "version"], capture_output=True).returncode == 0

    def set_cable(self, plugged: bool) -> None:
        _ip(self.switch, f"link set {self.name} {'up' if plugged else 'down'}")


@contextmanager
def hosts(count: int) -> Iterator[list[Host]]:
    with ExitStack() as stack:
        folder = stack.enter_context(harness.scratch())
        switch = stack.enter_context(_namespace())
        _ip(switch, "link add lan up type bridge")
        found = [
            Host(f"host{number}", f"10.98.0.{number}", folder / str(number), switch)
            for number in range(1, count + 1)
        ]
        for host in found:
            stack.enter_context(_engine(host, stack.enter_context(_namespace())))
        harness.wait_until(lambda: all(host.answers() for host in found), 120)
        yield found


@contextmanager
def _namespace() -> Iterator[str]:
    name = f"nashbed-{uuid.uuid4().hex[:8]}"
    harness.output("ip", "netns", "add", name)
    try:
        yield name
    finally:
        harness.output("ip", "netns", "delete", name)


@contextmanager
def _engine(host: Host, namespace: str) -> Iterator[None]:
    _ip(host.switch, f"link add {host.name} master lan up type veth peer eth0 netns {namespace}")
    for words in f"address add {host.address}/24 dev eth0", "link set eth0 up", "link set lo up":
        _ip(namespace, words)
    host.folder.mkdir()
    (host.folder / "daemon.json").write_text("{}")
    # With the machine's /run, it would find the machine's containerd and share its containers.
    apart = f'hostname {host.name} && mount -t tmpfs tmpfs /run && exec "$@"'
    command = [
        *("nsenter", f"--net=/run/netns/{namespace}", "unshare", "--mount", "--uts"),
        *("sh", "-c", apart, "sh", "dockerd", host.command[1]),
        *(f"--data-root={host.folder}/data", f"--config-file={host.folder}/daemon.json"),
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as engine:
        try:
            yield
        finally:
            subprocess.run([*host.command, "swarm", "leave", "--force"], capture_output=True)
            engine.terminate()


def _ip(namespace: str, words: str) -> None:
    harness.output("ip", "-netns", namespace, *words.split())
