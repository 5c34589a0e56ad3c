"""Keeps Ctrl-C and SIGTERM from landing in the middle of something that must stay whole."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any


@contextmanager
def deferrable_interrupts() -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Yield `uninterrupted`. A signal within `with uninterrupted():` waits for that block's end."""
    waiting: list[Callable[[], object]] | None = None

    def handle(handler: Callable[..., Any], *arguments: object) -> None:
        if waiting is None:
            handler(*arguments)
        else:
            waiting.append(partial(handler, *arguments))

    @contextmanager
    def uninterrupted() -> Iterator[None]:
        nonlocal waiting
        waiting = []
        try:
            yield
        finally:
            due, waiting = waiting, None
            for handler in due:
                handler()

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # Only it gets signals.
            for number in signal.SIGINT, signal.SIGTERM:
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, partial(handle, handler))
        yield uninterrupted
