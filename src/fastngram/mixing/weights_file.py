"""The weights file: a line of `name<TAB>weight` for each stream or model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import InputError, OptionError, some_of
from fastngram.em.fitting import checked_weights
from fastngram.files.input import File, PathName, name_of, read_lines
from fastngram.files.output import write_file
from fastngram.strings.spans import Spans

_SHAPE = "a name and then its weight"


def _as_stored(name: str) -> str:
    """Return a name as it reads back from a line of the file: valid UTF-8, with single spaces."""
    printable = name.encode(errors="backslashreplace").decode()
    return " ".join(printable.split())


def write_weights(path: PathName, names: Sequence[str], weights: F64) -> None:
    """Write each name with its weight, in enough digits to read back exactly."""
    lines = []
    for name, weight in zip(names, weights.tolist(), strict=True):
        lines.append(f"{_as_stored(name)}\t{weight!r}\n".encode())
    write_file(path, lines)


def _without_comments(lines: Spans) -> Spans:
    """Drop the lines that start with `#`, unless they end in a number: a name may start with `#` too."""
    _, last_words, _ = lines.cut(last=True)
    is_comment = lines.starts_with(b"#") & np.isnan(last_words.numbers())
    return lines[~is_comment]


def read_weights(file: File, names: Sequence[str], encoding: str | None = None) -> F64:
    """Return the weights in the order of `names`. The file must list exactly these names."""
    lines = _without_comments(read_lines(file, encoding, "weights").filled())
    name_fields, weight_fields, has_both = lines.cut(last=True)
    lines.require(has_both, f"expected {_SHAPE}")
    weights = weight_fields.require_numbers(_SHAPE)
    listed = [_as_stored(name) for name in name_fields.to_list()]
    is_first_use = np.array([name not in listed[:row] for row, name in enumerate(listed)], bool)
    lines.require(is_first_use, "the name is there twice")
    lines.require((weights >= 0) & (weights <= 1), "a weight must be from 0 to 1")
    try:
        weights = checked_weights(weights, len(weights))
    except OptionError as error:
        raise InputError(f"{name_of(file)}: {error}") from None
    wanted = [_as_stored(name) for name in names]
    return weights[positions(listed, wanted, name_of(file))]


def positions(listed: Sequence[str], wanted: Sequence[str], where: str) -> list[int]:
    """Return the index in `listed` of each wanted name.

    Raises InputError unless both lists have the same names. `where` names the source of `listed` in messages.
    """
    unwanted = [name for name in listed if name not in wanted]
    if unwanted:
        raise InputError(f"{where} has {some_of(unwanted)}, but no file of that name was given to go with it")
    missing = [name for name in wanted if name not in listed]
    if missing:
        raise InputError(f"{where} has nothing for {some_of(missing)}; give the same names on both sides")
    return [listed.index(name) for name in wanted]
