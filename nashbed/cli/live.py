"""Commands that meet a run while it goes."""

import os
from typing import Annotated

from typer import Argument, Exit, Option

from nashbed.cli.options import RunFolder


def inject(
    run: RunFolder,
    script: Annotated[
        str, Option(metavar="NAME_OR_FILE", help="A built-in attack, or a .py file.")
    ],
    to: Annotated[list[str], Option(metavar="ID", help="A player that hears it. Repeats.")],
    senders: Annotated[
        list[str] | None, Option("--from", metavar="ID", help="A player that it hears. Repeats.")
    ] = None,
    params: Annotated[
        list[str] | None, Option("--param", metavar="K=V", help="For the script. Repeats.")
    ] = None,
    name: Annotated[
        str | None,
        Option("--id", metavar="ID", help="Its id. Default: injected-1, injected-2, ..."),
    ] = None,
) -> None:
    """Add an attacker to a live run, until Ctrl-C or the run's end."""
    from nashbed.launch import joining
    from nashbed.scenario.overrides import parse_pairs

    raise Exit(joining.inject(run, script, to, senders or [], parse_pairs(params, "--param"), name))


def rejoin(
    run: RunFolder, player: Annotated[str, Argument(metavar="ID", help="An honest player.")]
) -> None:
    """Restart a killed player of a live local run."""
    from nashbed.launch import joining

    joining.rejoin(run, player)


def watch(
    run: RunFolder,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 picks a free one.")] = 8765,
    container: Annotated[bool, Option("--container", hidden=True)] = False,
) -> None:
    """Serve a live page of a run, or of the newest in a folder."""
    from nashbed.watch.server import serve

    def announce(bound: int) -> None:
        # A container is reached through the port that Compose has published on loopback.
        shown = os.environ.get("NASHBED_PORT", bound) if container else bound
        print(f"watch the run at http://127.0.0.1:{shown}/", flush=True)

    serve(run, "0.0.0.0" if container else "127.0.0.1", port, announce)
