"""CSV files with a header, as programs and spreadsheets write them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from grid_core.errors import InputError
from grid_core.formats.files import read_text
from grid_core.settings import as_number

_COMMENT = re.compile(r"#(?![A-Z][A-Z/0]*[!?]?$|#+$)")  # but not a spreadsheet's #REF! or ####
_DELIMITERS = ",;\t"
_MAX_TITLE_LINES = 50


class Row:
    """One line of a table."""

    def __init__(self, line: int, cells: dict[str, str], *, decimal_comma: bool) -> None:
        self.line = line
        self._cells, self._decimal_comma = cells, decimal_comma

    def text(self, name: str) -> str:
        """Return a cell, with a decimal comma as a point. One that is absent is empty."""
        text = self._cells.get(name, "").strip().replace("\N{MINUS SIGN}", "-")
        return text.replace(",", ".") if self._decimal_comma else text

    def number(self, name: str) -> float:
        """Return a cell that must hold a finite number."""
        return as_number(name, self.text(name))


def read_table(path: Path, columns: Sequence[str], optional: Sequence[str] = ()) -> Iterator[Row]:
    """Yield the rows under the header, which may name the columns in any order and letter case.

    A title above the header, blank rows, comments and further columns are passed over.
    """
    lines = io.StringIO(read_text(path))
    skipped, delimiter, header = _find_header(lines, columns, optional)
    needed = 1 + max(header.index(name) for name in columns if name not in optional)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            line = skipped + reader.line_num
            if not "".join(cells).strip() or _COMMENT.match(cells[0]):
                continue
            if len(cells) < needed or "".join(cells[len(header) :]).strip():
                raise InputError(f"line {line} has {len(cells)} values, the header {len(header)}")
            yield Row(line, dict(zip(header, cells, strict=False)), decimal_comma=delimiter != ",")
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}") from None


def _find_header(
    lines: io.StringIO, columns: Sequence[str], optional: Sequence[str]
) -> tuple[int, str, list[str]]:
    """Return the header's line number, the delimiter and the names."""
    required = [name for name in columns if name not in optional]
    missing = required
    for number, line in zip(range(1, _MAX_TITLE_LINES), lines, strict=False):
        for delimiter in _DELIMITERS:
            names = [name.strip(" \t\n\"'#").lower() for name in line.split(delimiter)]
            missing = min(missing, [name for name in required if name not in names], key=len)
            if not missing:
                _check_names(number, names, columns)
                return number, delimiter, names
    lacks = f"; it lacks {', '.join(missing)}" if missing != required else ""
    raise InputError(f"expected the header {','.join(columns)}{lacks}")


def _check_names(line: int, names: list[str], columns: Sequence[str]) -> None:
    for name in columns:
        if names.count(name) > 1:
            raise InputError(f"line {line}: the column {name} is there twice")
        # Passing over `bearing_deg` or `tag_id` would silently throw their values away.
        alike = [other for other in names if name in other and other not in columns]
        if name not in names and alike:
            raise InputError(f"line {line}: name the column {alike[0]!r} just {name}, in SI units")
