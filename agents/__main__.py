"""Starts a node from its ticket. The launchers run this; users have no need to."""

import argparse
import os
import signal
import sys
import traceback
from functools import partial
from pathlib import Path

import numpy as np
import zmq

from nashbed.attacks.script import AttackSpec
from nashbed.brief import Brief
from nashbed.errors import InputError
from nashbed.scripts.source import Source
from nashbed.wire import codec
from nashbed.wire.keys import Authenticator, KeyPair, Socket, Ticket
from nashbed.wire.process import freeze_imports, use_batch_scheduling, when_launcher_ends

from .attacker import AttackerNode, EavesdropperNode
from .connection import new_context
from .control import Abandoned, Control, Refused, Stopped, connect
from .forking import fork_nodes
from .node import Start
from .output import OutputForwarder
from .player import PlayerNode

_STARTUP_SECONDS = 300.0
_ENROLMENT_SECONDS = 10.0
_LINGER_MS = 500


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m nashbed_agents", description=__doc__)
    parser.add_argument("tickets", type=Path, nargs="+")
    parser.add_argument("--logs", type=Path, nargs="+", help="one for each ticket")
    parser.add_argument("--lifeline", action="store_true", help="end when standard input closes")
    parser.add_argument("--inject", action="store_true", help="read an injection from the lifeline")
    parser.add_argument("--wait", type=float, default=_STARTUP_SECONDS, help="for the coordinator")
    options = parser.parse_args()
    freeze_imports()
    if options.logs is None:
        return _run_node(options, *options.tickets)
    return fork_nodes(
        list(zip(options.tickets, options.logs, strict=True)), partial(_run_node, options)
    )


def _run_node(options: argparse.Namespace, ticket: Path) -> int:
    injection = None
    if options.inject:
        injection = codec.decode(sys.stdin.buffer.read(int(sys.stdin.buffer.readline())))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _interrupt)
    if options.lifeline:
        when_launcher_ends(lambda: os.kill(os.getpid(), signal.SIGTERM))
    use_batch_scheduling()
    np.seterr(all="ignore")
    context = new_context()
    try:
        if injection is None:
            control, answer = connect(context, ticket, options.wait, "hello")
            return _serve(control, answer[1], injected=False)
        return _serve(*_enrol(context, ticket, *injection), injected=True)
    except (Stopped, KeyboardInterrupt):
        return 0
    except (Abandoned, Refused) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def _interrupt(number: int, frame: object) -> None:
    """Leave in order. The alarm ends the process even if a script swallows the exception."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.alarm(2)
    raise KeyboardInterrupt


def _enrol(
    context: zmq.Context[Socket],
    path: Path,
    request: dict[str, object],
    source: Source,
    params: dict[str, object],
) -> tuple[Control, Brief]:
    """Trade the shared guest ticket for a key of our own, so that no other guest can be us."""
    keys = KeyPair.new()
    guest, _ = connect(context, path, _ENROLMENT_SECONDS, "enrol", keys.public, request)
    ticket: Ticket = guest.ticket._replace(keys=keys)
    guest.socket.close()
    control, answer = connect(context, ticket, _ENROLMENT_SECONDS, "hello")
    brief = answer[1]
    return control, brief._replace(attack=AttackSpec(brief.id, source, params))


def _serve(control: Control, brief: Brief, injected: bool) -> int:
    ticket = control.ticket
    output = OutputForwarder(echo_output=injected) if ticket.remote or injected else None
    role = "player" if brief.attack is None else f"attacker ({brief.attack.source.name})"
    print(f"pid={os.getpid()} {role} {brief.id}", flush=True)
    authenticator = Authenticator(
        control.socket.context, ticket.keys, ticket.coordinator_key is not None
    )
    farewell, status = ["bye"], 0
    try:
        kind = EavesdropperNode if brief.attack and brief.attack.taps else AttackerNode
        (kind if brief.attack else PlayerNode)(Start(brief, control, authenticator, output)).serve()
    except Stopped:
        print("the run is over")
    except KeyboardInterrupt:
        print("left the run")
    except (Abandoned, Refused) as error:
        print(f"error: {error}", file=sys.stderr)
        status = 1
    except BaseException as error:  # A user's file may even call sys.exit.
        traceback.print_exc()
        reason = str(error) if isinstance(error, InputError) else repr(error)
        farewell, status = ["crashed", reason.encode(errors="replace").decode()], 1
    if output is not None:
        control.send("log", output.take())
    control.send(*farewell)
    authenticator.close()
    control.socket.close(_LINGER_MS)
    control.socket.context.destroy()
    return status


if __name__ == "__main__":
    sys.exit(main())
