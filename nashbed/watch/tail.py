"""Reading files that another process is appending to, at a cost that their length does not set."""

from pathlib import Path

CHUNK_BYTES = 2_000_000


class Tail:
    """Hands out each whole line of a file once."""

    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0
        self.behind = False
        """Whether the last read stopped short of the end."""

    def lines(self) -> list[str]:
        try:
            with self._path.open("rb") as file:
                file.seek(self._offset)
                chunk = file.read(CHUNK_BYTES)
        except OSError:
            chunk = b""
        self.behind = len(chunk) == CHUNK_BYTES
        whole = chunk[: chunk.rfind(b"\n") + 1]
        # A line longer than a chunk is not ours; skipping it beats reading it for ever.
        self._offset += len(whole) or (len(chunk) if self.behind else 0)
        return _split(whole)


def last_lines(path: Path, most_bytes: int) -> list[str]:
    """The whole lines near the end of a table, without its header."""
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, 2) - most_bytes, 0))
            return _split(file.read(most_bytes))[1:]
    except OSError:
        return []


def _split(data: bytes) -> list[str]:
    return data.decode("utf-8-sig", errors="replace").split("\n")[:-1]
