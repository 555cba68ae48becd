"""Reports as aligned text or strict JSON. Users' words are never read as markup.

With `aside`, a function prints to standard error. That is for a command whose data go to standard output.
"""

from __future__ import annotations

import json
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence

from fastngram.base.display import CONTROLS, WIDTH, Fields, aligned, shown, visible
from fastngram.base.errors import some_of
from fastngram.cli import progress
from fastngram.files import decisions


def say(text: str = "", *, aside: bool = False) -> None:
    """Print a line, after clearing the progress bars. On a terminal, control characters are escaped."""
    progress.stop()
    stream = sys.stderr if aside else sys.stdout
    print(visible(text) if stream.isatty() else text, file=stream)


def _finite(value: object) -> object:
    """Return the value with None for every infinity and NaN in it, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_json(value: object, *, aside: bool = False) -> None:
    text = json.dumps(_finite(value), indent=2, ensure_ascii=False, allow_nan=False)
    escaped = re.sub(CONTROLS, lambda control: f"\\u{ord(control[0]):04x}", text)
    say(escaped, aside=aside)


def _readable_size(size: float) -> str:
    for unit in ("bytes", "kB", "MB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} GB"


def written(path: str | None, as_json: bool) -> dict[str, object]:
    """Return the line of a text report that names the output file, or no line if there is no such file."""
    if as_json or path is None or path == "-" or not os.path.isfile(path):
        return {}
    return {"wrote": f"{path} ({_readable_size(os.path.getsize(path))})"}


def _read_as_field(as_json: bool) -> dict[str, object]:
    """Return the field that gives each input's detected format. As text, inputs read alike share a line."""
    by_input = decisions.so_far()
    if as_json:
        return {"read_as": by_input}
    inputs_by_description: dict[str, list[str]] = {}
    for name, description in by_input.items():
        inputs_by_description.setdefault(description, []).append(name)
    rows = [[f"{some_of(names, 3)}: {description}"] for description, names in inputs_by_description.items()]
    return {"read_as": rows}


def report(fields: Fields, as_json: bool, *, aside: bool = False) -> None:
    """Print the fields as JSON or as text, followed by the detected format of each input."""
    fields = {**fields, **_read_as_field(as_json)}
    if as_json:
        print_json(fields, aside=aside)
    else:
        say(aligned(fields), aside=aside)


def print_table(rows: Sequence[Fields], *, keys: int = 1, aside: bool = False) -> None:
    """Print rows that have the same fields as a table.

    If the table is too wide, its headings are wrapped. If it is still too wide, it is split into blocks of
    columns, each of which repeats the first `keys` columns.
    """
    names = list(rows[0])
    wrap_headings = not _fits(_table_lines(rows, names, wrap_headings=False))
    blocks = [names[: keys + 1]]
    for name in names[keys + 1 :]:
        if _fits(_table_lines(rows, [*blocks[-1], name], wrap_headings)):
            blocks[-1].append(name)
        else:
            blocks.append([*names[:keys], name])
    tables = ["\n".join(_table_lines(rows, block, wrap_headings)) for block in blocks]
    say("\n\n".join(tables), aside=aside)


def _fits(lines: list[str]) -> bool:
    from rich.cells import cell_len

    return max(map(cell_len, lines)) <= WIDTH


def _table_lines(rows: Sequence[Fields], names: list[str], wrap_headings: bool) -> list[str]:
    """Return the lines of a table of the named columns, however wide it is."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for name in names:
        heading = name.replace("_", "\n" if wrap_headings else " ")
        first_value = rows[0][name]
        is_text = isinstance(first_value, str) and not first_value.endswith("%")
        table.add_column(Text(visible(heading)), justify="left" if is_text else "right")
    for row in rows:
        cells = [Text(shown(row[name])) for name in names]
        table.add_row(*cells)
    console = Console(width=10_000, color_system=None)
    with console.capture() as captured:
        console.print(table)
    return [line.rstrip() for line in captured.get().splitlines()]
