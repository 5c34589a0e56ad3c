"""From a file's bytes to its text."""

import codecs
import gzip
import io
import re
import stat
import zlib
from pathlib import Path

from nashbed.errors import InputError

MAX_FILE_BYTES = 128 * 2**20

UNKNOWN = "\ufffd"
"""It stands for a byte of a legacy code page that nobody named."""
NAME_THE_ENCODING = (
    'save the file as UTF-8, or name its code page, such as encoding = "cp1252" (Western Europe)'
)

# UTF-32 comes first, because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP = b"\x1f\x8b"
_SIGNATURES = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office file (.xls); save the sheet as CSV",
    _GZIP: "compressed; unpack it first",
    b"%PDF-": "a PDF; save the data as plain text or CSV",
    b"{\\rtf": "rich text; save it as plain text",
}
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["']([-\w.]+)|(?:#.*\r?\n)?#.*?\bcoding[:=][ \t]*([-\w.]+)"""
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_CODE = re.compile(r"""(?:[^#"']|"(?:\\.|[^"\\])*+"|'[^']*+'|["'].*)*+""")


def read_text(path: Path, *, encoding: str | None = None, limit_bytes: int = MAX_FILE_BYTES) -> str:
    """Read a scenario or a script. An unnamed code page passes only inside `#` comments."""
    text = decode(path, encoding=encoding, limit_bytes=limit_bytes, unpack=False)
    if UNKNOWN in text:
        for number, line in enumerate(text.split("\n"), 1):
            code = _CODE.match(line)
            if code and UNKNOWN in code[0]:
                raise InputError(
                    f"{path}, line {number}: {quoted(line.strip())} is not UTF-8, and code pages "
                    "disagree on its letters; save the file as UTF-8"
                )
    return text


def decode(
    path: Path,
    *,
    encoding: str | None = None,
    limit_bytes: int = MAX_FILE_BYTES,
    unpack: bool = True,
) -> str:
    """Read text with "\\n" line ends, leaving `UNKNOWN` for the letters of an unnamed code page.

    No guess is made: the caller refuses the file only if such a letter is in something it uses.
    """
    data = _read_bytes(path, limit_bytes)
    if unpack and data.startswith(_GZIP):
        data = _unpacked(path, data, limit_bytes)
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {what}")
    chosen = _marked_encoding(data) or encoding or _wide_encoding(data) or _declared_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeError as error:
        if chosen:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{path}, line {line}: this is not valid {chosen}; "
                "save the file as UTF-8, or set `encoding` to the one it has"
            ) from None
        text = data.decode("ascii", "replace")
    except (LookupError, ValueError):
        raise InputError(
            f'{path}: encoding {chosen!r} is unknown; use a name such as "utf-8" or "cp1252"'
        ) from None
    if len(_CONTROL.findall(text[:4096])) > max(2, len(text[:4096]) // 20):
        raise InputError(f"{path} is a binary file; save it as plain text (a table as CSV)")
    # Files that were joined carry a byte-order mark in the middle; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def quoted(text: str) -> str:
    """Show a piece of a file in a message, cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        status = path.stat()
        # Checked before opening, which would wait forever on a pipe.
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path} is {kind}; name an ordinary file")
        if status.st_size > limit_bytes:
            raise InputError(
                f"{path} has {status.st_size:,} bytes, and the limit for this kind of file is "
                f"{limit_bytes:,}; keep only the part that the run needs"
            )
        with path.open("rb") as file:
            data = file.read(status.st_size + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read ({reason}); check its path and rights") from None
    if len(data) > status.st_size:
        raise InputError(f"{path} is still growing; try again when it is complete")
    return data


def _unpacked(path: Path, packed: bytes, limit_bytes: int) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(limit_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}); copy it again") from None
    if len(data) > limit_bytes:
        raise InputError(
            f"{path} unpacks to more than {limit_bytes:,} bytes, the limit for this kind of file; "
            "keep only the part that the run needs"
        )
    return data


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows by the zero beside each ASCII character."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that an XML declaration or a Python coding line gives."""
    match = _DECLARED.match(data[:512])
    name = (match[1] or match[2]).decode() if match else ""
    # A declaration that reads as ASCII is not in UTF-16, whatever it says.
    try:
        return name if b"<?xml #".decode(name) == "<?xml #" and "utf" not in name.lower() else None
    except (LookupError, ValueError):
        return None
