"""The quick way through a page: pandas, once the page is known to hold nothing it would hide."""

import io
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from steadysim._files.cells import NumberColumn
from steadysim._files.dialect import COMMENT_MARKS, WHOLE_LINE, is_comment
from steadysim._files.grid import Block, Labels
from steadysim._files.lines import NEWLINE, Page
from steadysim._files.options import SPACES

if TYPE_CHECKING:
    import pandas as pd

_QUOTE = ord('"')


def count_words(data: bytes, starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The number of space-separated cells in each of the lines at `starts`."""
    codes = np.frombuffer(data, np.uint8)
    gap = (codes == ord(" ")) | (codes == ord("\t")) | (codes == NEWLINE)
    ends = np.flatnonzero(gap[1:] > gap[:-1])
    width, lines = divmod(len(ends), len(starts) - 1)
    even = width and not lines and (ends[::width] >= starts[:-1]).all()
    if even and (ends[width - 1 :: width] < starts[1:]).all():
        return np.full(len(starts) - 1, width)
    return np.diff(np.searchsorted(ends, starts))


def parse(data: bytes, delimiter: str, width: int, **options: object) -> "pd.DataFrame":
    """Read lines with none of pandas' guesses about headers, indexes and missing values."""
    import pandas as pd

    return pd.read_csv(
        io.BytesIO(data),
        sep={SPACES: r"\s+", WHOLE_LINE: "\x1f"}.get(delimiter, delimiter),
        header=None,
        names=range(width),
        index_col=False,
        keep_default_na=False,
        skipinitialspace=delimiter != SPACES,
        low_memory=False,
        **options,
    )


def read_page(
    page: Page,
    delimiter: str,
    width: int,
    numbers: Mapping[int, NumberColumn],
    labels: Collection[int],
) -> Block | None:
    """The page's rows, or None if it has to be read line by line."""
    marks = {column.decimal or column.likely for column in numbers.values()}
    if len(marks) > 1 or _has_comments(page.data):
        return None
    mark = marks.pop()
    if mark is None and b"." in page.data:
        return None
    regular = _regular_lines(page, delimiter, width)
    if regular is None:
        return None
    lines, cells_per_line = regular
    try:
        frame = parse(
            page.data,
            delimiter,
            cells_per_line,
            usecols=sorted({*numbers, *labels}),
            dtype=dict.fromkeys(labels, "category"),
            na_values={position: [""] for position in numbers if position not in labels},
            decimal=mark or ".",
            skip_blank_lines=width > 1,
        )
    except (ValueError, OverflowError):
        return None
    if len(frame) != len(lines):
        return None
    cells = {}
    for position in numbers:
        column = frame[position]
        if position in labels or column.dtype.kind in "iuf":
            cells[position] = column.to_numpy()
            continue
        cells[position] = column.to_numpy(dtype=object, na_value="")
        # pandas has made booleans or huge integers of the text.
        if not all(isinstance(cell, str) for cell in cells[position]):
            return None
    if width > 1 and _has_blank_rows(page.data, delimiter * (cells_per_line - 1), cells):
        return None
    return Block(lines, cells, {position: _labels(frame[position]) for position in labels})


def _labels(column: "pd.Series") -> Labels:
    return Labels.of(column.cat.categories).recoded(column.cat.codes.to_numpy())


def _has_comments(data: bytes) -> bool:
    for mark in COMMENT_MARKS:
        if mark[0].encode() in data:
            codes = np.frombuffer(b"\n" + data, np.uint8)
            before = codes[np.flatnonzero(codes == ord(mark[0])) - 1]
            if (before == NEWLINE).any() or (
                (before <= ord(" ")).any() and any(map(is_comment, data.decode().split("\n")))
            ):
                return True
    return False


def _has_blank_rows(data: bytes, blank: str, cells: Mapping[int, NDArray]) -> bool:
    if any(column.dtype != object and not np.isnan(column).any() for column in cells.values()):
        return False
    return f"\n{blank}\n".encode() in b"\n" + data.translate(None, b' "')


def _regular_lines(page: Page, delimiter: str, width: int) -> tuple[NDArray[np.int64], int] | None:
    """The lines that are not blank, and their number of cells, if it is the same and right."""
    data = page.data
    if b'"' in data and (masked := _without_quoted(data, delimiter)) is not None:
        data = masked
    if b'"' in data:
        return None
    if delimiter == WHOLE_LINE:
        return None if b"\x1f" in data else (page.numbers(), 1)
    if delimiter == SPACES:
        counts = count_words(data, page.starts())
        return (page.numbers()[counts > 0], width) if np.isin(counts, (0, width)).all() else None
    mark = delimiter.encode()
    outline = data.translate(None, bytes(set(range(256)) - {NEWLINE, ord(mark)}))
    lines = page.numbers()
    cells = outline.lstrip(b"\n").find(b"\n") + 1 if width > 1 else 1
    if width > 1 and len(outline) != cells * page.size:
        lines = lines[np.diff(page.starts()) > 1]
        outline = b"".join(line + b"\n" for line in outline.split(b"\n") if line)
    if cells < width or outline != (mark * (cells - 1) + b"\n") * len(lines):
        return None
    if cells > width and data.count(mark * (cells - width) + b"\n") != len(lines):
        return None
    return lines, cells


def _without_quoted(data: bytes, delimiter: str) -> bytes | None:
    """The same lines with quoted text blanked out, unless a quote is stray or spans lines."""
    codes = np.frombuffer(data, np.uint8)
    is_quote = codes == _QUOTE
    inside = np.logical_xor.accumulate(is_quote)
    if (inside & (codes == NEWLINE)).any():
        return None
    # Index -1, before the first cell, is the last newline.
    before = codes[np.flatnonzero(is_quote)[::2] - 1]
    if not ((before == ord(delimiter)) | (before == NEWLINE) | (before == _QUOTE)).all():
        return None
    return np.where(inside | is_quote, np.uint8(ord("x")), codes).tobytes()
