"""Which character separates a table's cells."""

import csv
import re
from itertools import pairwise
from pathlib import Path

from nashbed.errors import InputError
from nashbed.readers.cells import is_number, number
from nashbed.readers.text import quoted

WHITESPACE = " "
ONE_COLUMN = ""

_MARKS = "\t;,|"
_END_COMMENT = re.compile(r"\s#\s.*")
_QUOTED = re.compile(r'"([^"]*)"')
_WORD = re.compile(r'"([^"]*)"|(#.*)|((?:\S|(?<=\d)[\u00a0\u202f\u2009](?=\d{3}))+)')


def split_words(line: str) -> list[str]:
    """Split at white space, keeping quoted names whole and dropping a comment at the end.

    A no-break or thin space between digits groups thousands.
    """
    if '"' not in line and "#" not in line and line.isascii():
        return line.split()
    return [name or word for name, comment, word in _WORD.findall(line) if not comment]


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return split_words(line)
    if delimiter == ONE_COLUMN:
        return [_END_COMMENT.sub("", line).strip().strip('"').strip()]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_delimiter(path: Path, lines: list[str], decimal: str | None, one_column: bool) -> str:
    """Judge from the first lines. `one_column` says whether a single column would make sense.

    csv.Sniffer does not serve: title rows and decimal commas both mislead it.
    """
    lines = [_END_COMMENT.sub("", line[:2000]) for line in lines]
    lines = [
        _QUOTED.sub(lambda text: text[0] if is_number(text[1]) else "x", line) for line in lines
    ]
    best = max(_MARKS, key=lambda mark: _clean_cells(lines, mark))
    marked = [line for line in lines if len(split_line(line, best)) > 1]
    others = [line for line in lines if line not in marked]
    bare = [words for line in others if all(map(is_number, words := split_words(line)))]
    if best == "\t" and any(len(words) > 1 for words in bare):
        return WHITESPACE
    # If most lines are bare numbers, the few that hold the mark are only titles.
    if marked and len(bare) <= len(marked) and (len(marked) > len(others) or lines[-1] in marked):
        if best != "," or not all(map(_commas_may_be_decimal, marked)):
            return best
        if all(len(split_words(line)) > 1 for line in marked):
            return WHITESPACE
        if one_column and (bare or _is_one_column(path, marked, bool(others), decimal)):
            return ONE_COLUMN
        return best
    several = [len(split_words(line)) > 1 for line in lines[-5:]]
    return WHITESPACE if not one_column or 2 * sum(several) > len(several) else ONE_COLUMN


def _clean_cells(lines: list[str], mark: str) -> int:
    """Split at this mark, and count the cells that are numbers or hold no other mark."""
    rows = [row for line in lines if len(row := split_line(line, mark)) > 1]
    rivals = set(_MARKS) - {mark}
    return sum(rivals.isdisjoint(cell) or is_number(cell) for row in rows for cell in row[:50])


def _commas_may_be_decimal(line: str) -> bool:
    words = [word for word in split_words(line) if "," in word]
    return all(is_number(word) and word[0] != "," and word[-1] != "," for word in words)


def _is_one_column(path: Path, lines: list[str], headed: bool, decimal: str | None) -> bool:
    """Every line is like 1,25: one number with a decimal comma, or two numbers."""
    if decimal == ",":
        return True
    starts = [line.partition(",")[0].strip() for line in lines]
    counts_up = all(
        a.isdecimal() and b.isdecimal() and int(b) == int(a) + 1 for a, b in pairwise(starts)
    )
    if decimal:  # The commas group thousands, or else separate cells.
        grouped = all(number(line.strip(), ".") is not None for line in lines)
        return headed and grouped and not counts_up
    if headed and not counts_up:
        return True
    raise InputError(
        f"{path}: a line such as {quoted(lines[0])} may be one number or two; "
        'set decimal = "," for one, or decimal = "." for two'
    )
