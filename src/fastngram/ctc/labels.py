"""The labels of a CTC model: what the columns of its emissions stand for, in the usual conventions."""

from __future__ import annotations

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from fastngram.base.errors import InputError, OptionError, some_of
from fastngram.base.flags import flag
from fastngram.files.input import File, is_file, name_of, open_input
from fastngram.text.tokens import Tokens, is_marked_piece, texts_of

LabelSource: TypeAlias = "File | Mapping[str, int] | Iterable[str]"

_BLANKS = ("", "<blk>", "<blank>", "<ctc_blank>", "<pad>", "[PAD]")
_SPECIAL_LABEL = re.compile(r"(?i)[<\[](/?s|unk|pad|blk|blank|[bes]os|sos/eos|cls|sep|mask)[>\]]|⁇")
_GRAPH_SYMBOL = re.compile(r"#\d+")  # k2's tokens.txt lists these after the last column
_WHITE_SPACE = re.compile(r"[\s\0]+", re.ASCII)


@dataclass(frozen=True)
class Labels:
    """The labels of a CTC model. Each list has an entry for each column of the emissions."""

    names: list[str]
    texts: list[str]  # what each label spells, with a space for each word boundary
    blank: int  # its column
    is_blank_added: bool  # whether the blank is a last column for which no label was given
    are_pieces: bool

    @staticmethod
    def of(source: LabelSource, blank: str | int | None, encoding: str | None = None) -> Labels:
        """Return the labels of a file, a mapping or a list. Without a `blank`, the blank is detected."""
        if is_file(source):
            names = _read_names(source, encoding)
        else:
            names = _in_order(source, "the labels") if isinstance(source, Mapping) else list(source)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError("the labels must be strings, one for each column of the emissions")
        column = _blank_column(names, blank)
        is_added = column == len(names)
        names = [str(name) for name in names] + [""] * is_added
        spoken = ["" if _SPECIAL_LABEL.fullmatch(name) else name for name in names]
        spoken[column] = ""
        are_pieces = any(map(is_marked_piece, spoken))
        texts = [_WHITE_SPACE.sub(" ", text) for text in texts_of(spoken)]
        return Labels(names, texts, column, is_added, are_pieces)

    @property
    def tokens(self) -> Tokens:
        return Tokens.of_texts(self.names, self.texts)

    def describe(self) -> str:
        """Return what a report says of the labels."""
        kind = "pieces" if self.are_pieces else "characters"
        blank = "one more column" if self.is_blank_added else repr(self.names[self.blank])
        return f"{len(self.names) - self.is_blank_added:,} labels, which are {kind}; {blank} as the blank"

    def mismatch(self, shape: tuple[int, ...]) -> str:
        """Return the complaint about emissions of this shape, with its way out."""
        frames, columns = shape
        given = len(self.names) - self.is_blank_added
        has = f"there are {given:,} labels"
        if self.is_blank_added:
            has += " and a blank after them"
        if frames == len(self.names):
            cure = "transpose them, so that each row is a frame"
        elif self.is_blank_added and columns == given:
            cure = f"say which label is the blank ({flag('--blank')})"
        elif columns == given + 1:
            cure = f"if the last column is the blank, say so ({flag('--blank', -1)})"
        else:
            cure = "give the acoustic model's own labels, with any that were added to its vocabulary"
        return f"the emissions have {frames:,} rows of {columns:,} columns, but {has}; {cure}"


def _blank_column(names: list[str], blank: str | int | None) -> int:
    """Return the blank's column. It is len(names) for a last column without a label, as in NeMo."""
    if isinstance(blank, numbers.Integral):
        if not -1 <= int(blank) <= len(names):
            raise OptionError(
                f"the blank's column must be from 0 to {len(names)}, or -1 for one after the labels"
            )
        is_last_named = names[-1] in _BLANKS
        return int(blank) if blank != -1 else len(names) - is_last_named
    if blank is not None:
        if blank not in names:
            raise OptionError(f"the blank {blank!r} is not among the labels, which are {some_of(names)}")
        return names.index(str(blank))
    are_characters = all(len(name) == 1 or _SPECIAL_LABEL.fullmatch(name) for name in names)
    usual = (*_BLANKS, "_") if are_characters else _BLANKS
    return next((names.index(name) for name in usual if name in names), len(names))


def _in_order(column_of: Mapping[str, Any], where: str) -> list[str]:
    """Return the labels in the order of their columns."""
    columns = list(column_of.values())
    for name, column in column_of.items():
        if not isinstance(column, numbers.Integral):
            cure = "give the labels of one language" if isinstance(column, Mapping) else "give a whole number"
            raise InputError(f"{where}: {name!r} has no column; {cure}")
    if missing := set(range(len(columns))) - set(columns):
        raise InputError(
            f"{where}: no label has the column {min(missing)}; number the {len(columns)} labels from 0"
        )
    return sorted(column_of, key=column_of.__getitem__)


def _read_names(file: File, encoding: str | None) -> list[str]:
    """Return the labels of a JSON file, of `label column` lines, or of a file with a label on each line."""
    with open_input(file, encoding) as source:
        source.refuse_model("labels")
        lines = source.lines().to_list()
    if not any(lines):
        raise source.error("the file is empty; expected labels")
    if re.match(r'\s*[{\[]\s*"[^\n]', "\n".join(lines[:5])):
        return _from_json("\n".join(lines), name_of(file))
    while not lines[-1]:
        lines.pop()
    pairs = [re.fullmatch(r"(.*)[ \t](\d{1,9})[ \t\r]*", line) for line in lines if line.strip(" \t\r")]
    if pairs and all(pairs):
        listed = {pair[1].strip(" \t") or " ": int(pair[2]) for pair in pairs if pair}
        column_of = {name: column for name, column in listed.items() if not _GRAPH_SYMBOL.fullmatch(name)}
        return _in_order(column_of, source.name)
    # SentencePiece writes a score after a tab.
    names = [line.rstrip("\r").partition("\t")[0] for line in lines]
    return [name.strip(" ") or name[:1] for name in names]


def _from_json(text: str, path: str) -> list[str]:
    """Return the labels of a list, of pyctcdecode's alphabet, or of Hugging Face's vocabulary."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); give the acoustic model's vocab.json") from None
    if isinstance(found, dict) and isinstance(found.get("labels"), list):
        found = found["labels"]
    if isinstance(found, list):
        return found
    added = os.path.join(os.path.dirname(path), "added_tokens.json")
    if os.path.basename(path) == "vocab.json" and os.path.isfile(added):
        with open_input(added) as source:
            try:
                found |= json.loads(source.lines().to_lines())
            except (ValueError, TypeError, RecursionError):
                raise source.error("expected more labels, each with its column") from None
            source.read_as("more labels")
    return _in_order(found, path)
