import asyncio
import os
import shutil
import socket
import subprocess
import uuid

import pytest

from support import Watched, until


def docker(*arguments):
    done = subprocess.run(["docker", *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def works(*words):
    return shutil.which(words[0]) and subprocess.run(words, capture_output=True).returncode == 0


@pytest.fixture(scope="session")
def engine():
    """The environment that builds on a base image which is here."""
    if not works("docker", "info"):
        pytest.skip("no Docker engine answers")
    names = [os.environ.get("NASHBED_BASE", "python:3.11-slim"), "nashbed-base"]
    bases = [name for name in names if works("docker", "image", "inspect", name)]
    if not bases:
        pytest.skip(f"no base image: pull {names[0]}, or run deploy/make-base-image.sh")
    image = f"nashbed-test:{uuid.uuid4().hex[:8]}"
    yield {**os.environ, "NASHBED_BASE": bases[0], "NASHBED_IMAGE": image}
    works("docker", "image", "rm", "--no-prune", image)


class Stack:
    """A Compose project of its own, in the test's folder."""

    docker = staticmethod(docker)

    def __init__(self, folder, tool, environment):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.folder, self.name, self._tool = folder, f"nashbed{uuid.uuid4().hex[:8]}", tool
        self.environment = {
            **environment,
            "COMPOSE_PROJECT_NAME": self.name,
            "NASHBED_PORT": str(self.port),
        }
        self.output = folder / "compose.log"
        self._started = []

    async def spawn(self, *arguments):
        with self.output.open("ab") as log:
            process = await asyncio.create_subprocess_exec(
                *self._tool,
                *arguments,
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._started.append(process)
        return process

    async def do(self, *arguments):
        assert await (await self.spawn(*arguments)).wait() == 0, self.output.read_text()

    async def up(self):
        """Return the run that this `up` starts, once it is going."""
        earlier = self.runs()
        self.attached = await self.spawn("up", "--no-color")
        return await self._next_run(earlier)

    async def again(self):
        """Once a run has ended, start its containers again, which is quicker than another `up`."""
        earlier, watch = self.runs(), self.containers("watch")
        await until(lambda: self.containers() == watch)
        docker("start", *set(self.containers(None, "--all")) - set(watch))
        return await self._next_run(earlier)

    async def _next_run(self, earlier):
        await until(lambda: self.runs() - earlier or self.attached.returncode is not None, 200)
        assert self.runs() - earlier, self.output.read_text()
        run = Watched((self.runs() - earlier).pop())
        await until(lambda: run.summary["iterations"] or run.summary.get("ended"))
        assert run.summary["iterations"], run.summary["reason"]
        return run

    def runs(self):
        return set(self.folder.glob("runs/*"))

    def containers(self, service=None, *options):
        labels = [f"project={self.name}", *([f"service={service}"] if service else [])]
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return docker("ps", "--quiet", *filters, *options).split()

    async def close(self):
        if containers := self.containers(None, "--all"):
            works("docker", "rm", "--force", *containers)
        await (await self.spawn("down", "--volumes")).wait()
        for process in self._started:
            if process.returncode is None:
                process.kill()
            await process.wait()


@pytest.fixture
async def stack(request, engine, tmp_path):
    """It uses the Compose command that the test asks for, or else the first that is installed."""
    wanted = [request.param] if hasattr(request, "param") else ["docker compose", "docker-compose"]
    tool = next((name.split() for name in wanted if works(*name.split(), "version")), None)
    if tool is None:
        pytest.skip(f"{' or '.join(wanted)} is not installed")
    tmp_path.chmod(0o755)
    project = Stack(tmp_path, tool, engine)
    yield project
    await project.close()
