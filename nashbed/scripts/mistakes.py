"""Reports what went wrong in a user's code, with the file and the line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from nashbed.errors import InputError
from nashbed.scripts import working_directory
from nashbed.scripts.source import Source

FAILURES = (Exception, SystemExit)
"""What a call of a user's code may raise. Its `sys.exit()` must not end our process."""


class Mistake(Exception):
    """A user's function has returned or left something that cannot be used.

    The text goes on from the function's name, as in "must return a dict".
    """


def explain(source: Source, error: BaseException, function: object = None) -> str:
    """Say in one line what the script raised and where, or which `function` made a `Mistake`."""
    if isinstance(error, Mistake):
        if function is None:
            return f"{source.name}: {error}"
        code = getattr(function, "__code__", None)
        place = _place(source, code.co_filename, code.co_firstlineno) if code else source.name
        return f"{place}: {getattr(function, '__name__', 'its function')}() {error}"
    files = {source.name, *dict(source.helpers)}
    frames = [at for at in traceback.extract_tb(error.__traceback__) if at.filename in files]
    place = _place(source, frames[-1].filename, frames[-1].lineno) if frames else source.name
    if frames and source.is_from_objects:  # Its author has never seen this file's line numbers.
        place += f" (`{frames[-1].line}`)"
    said = f"{place}: {type(error).__name__}: {working_directory.without_copies(str(error))}"
    if isinstance(error, FileNotFoundError):
        said += f" ({working_directory.HOW_FILES_TRAVEL})"
    return said


@contextmanager
def reporting(source: Source, function: object = None, who: str = "") -> Iterator[None]:
    """Turn whatever the script raises meanwhile into an `InputError` that ends with `who`."""
    try:
        yield
    except FAILURES as error:
        raise InputError(f"{explain(source, error, function)} {who}".rstrip()) from None


def _place(source: Source, file: str, line: int | None) -> str:
    is_helper = file != source.name and file in dict(source.helpers)
    return f"{file}, line {line}" + (f" (a helper of {source.name})" if is_helper else "")
