"""The labels of a CTC model: what the columns of its emissions stand for."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import U32
from fastngram.base.errors import InputError, OptionError, some_of
from fastngram.base.flags import flag
from fastngram.ctc.label_files import ListedLabels, in_order, read_labels
from fastngram.files.input import File, is_file, name_of
from fastngram.text.conventions import SPACE_TOKENS, Convention, convention_of, is_tag, spelling_of
from fastngram.text.tokens import Tokens

LabelSource: TypeAlias = "File | Mapping[str, int] | Iterable[str]"

_BLANKS = ("", "<blk>", "<blank>", "<ctc_blank>", "[blank]", "<pad>", "[pad]")  # in any case


class Layout(NamedTuple):
    """What the columns of some emissions stand for."""

    label_of_column: U32
    silent_columns: U32  # whose labels spell nothing


class _Blank(NamedTuple):
    column: int
    is_added: bool  # whether no label was given for it


@dataclass(frozen=True)
class Labels:
    """The labels of a CTC model.

    Attributes:
        listed: The labels as they were given.
        tokens: The same with their spellings, and with an empty label for a blank that had none.
        blank: The blank's place among the tokens.
        is_blank_guessed: Whether nothing showed the blank, so that it is taken to follow the last label.
        convention: How the labels write bytes and word boundaries.
        layouts: Those that layout() has found, by the number of columns.
    """

    listed: ListedLabels
    tokens: Tokens
    blank: int
    is_blank_guessed: bool
    convention: Convention
    layouts: dict[int, Layout] = field(default_factory=dict, compare=False)

    @staticmethod
    def of(
        source: LabelSource, blank: str | int | None, encoding: str | None = None, language: str | None = None
    ) -> Labels:
        """Return the labels of a file, a mapping or a list. Without a `blank`, the blank is detected."""
        if is_file(source):
            listed = read_labels(source, encoding, language)
        elif isinstance(source, Mapping):
            listed = ListedLabels(in_order(source, "the labels", language))
        else:
            listed = ListedLabels(list(source))
        if not listed.names or not all(isinstance(name, str) for name in listed.names):
            where = f"{name_of(source)}: " if is_file(source) else ""
            raise InputError(f"{where}the labels must be strings, one for each column of the emissions")
        listed = listed._replace(names=list(map(str, listed.names)))
        blank = listed.blank if blank is None else blank

        column, is_added = _blank_of(listed.names, blank)
        names = listed.names.copy()
        if is_added:
            names.insert(column, "")
        spoken = [*names[:column], "", *names[column + 1 :]]
        convention = convention_of(spoken)
        tokens = Tokens(names, [spelling_of(name, convention) for name in spoken])
        return Labels(listed, tokens, column, is_added and blank is None, convention)

    @property
    def _is_blank_added(self) -> bool:
        return len(self.tokens.names) > len(self.listed.names)

    def describe(self) -> str:
        """Return what a report says of the labels."""
        names = self.tokens.names
        said = [f"{len(self.listed.names):,} labels, which are {self.convention.description}"]
        if self.listed.format:
            said.insert(0, self.listed.format)
        if any(name.startswith("<0x") for name in names):
            said.append("single bytes as <0x..>")
        if self._is_blank_added:
            said.append(f"one more column, number {self.blank:,}, as the blank")
        else:
            said.append(f"{names[self.blank]!r} as the blank")
        if tags := [name for column, name in enumerate(names) if is_tag(name) and column != self.blank]:
            said.append(f"no text for {some_of(tags, 4)}")
        return "; ".join(said)

    def layout(self, shape: tuple[int, ...], place: str) -> Layout:
        """Return the layout of emissions of this shape. Raises InputError if they do not fit the labels."""
        width = shape[-1]
        if width not in self.layouts:
            labels = self._labels_of_columns(width)
            if labels is None:
                raise InputError(f"{place}: {self._mismatch(*shape[-2:])}")
            silent = [column for column, label in enumerate(labels) if not self.tokens.spellings[label]]
            self.layouts[width] = Layout(np.array(labels, np.uint32), np.array(silent, np.uint32))
        return self.layouts[width]

    def _labels_of_columns(self, width: int) -> list[int] | None:
        names = self.tokens.names
        labels = list(range(len(names)))
        if width == len(names) - 1 and self._is_blank_added and self.blank < width:
            del labels[self.blank + 1]  # so that label did stand in for the blank
            return labels
        # A tokeniser may add labels such as </s> at the end, for which the network has no columns.
        has_blank = self.blank < width or any(map(_is_usual_blank, names[:width]))
        if width <= len(names) and has_blank and not any(self.tokens.spellings[width:]):
            return labels[:width]
        return None

    def _mismatch(self, frames: int, columns: int) -> str:
        """Return the complaint about emissions of this shape, with its way out."""
        given = len(self.listed.names)
        has = f"there are {given:,} labels{' and a blank without one' if self._is_blank_added else ''}"
        if frames == len(self.tokens.names):
            cure = "transpose them, so that each row is a frame"
        elif self._is_blank_added and columns == given:
            cure = f"say which label is the blank ({flag('--blank')})"
        elif columns == given + 1:
            cure = (
                f"if the last column is the blank, say so ({flag('--blank', -1)}), or give it an empty label"
            )
        else:
            cure = "give the acoustic model's own labels, with any that were added to its vocabulary"
        return f"the emissions have {frames:,} rows of {columns:,} columns, but {has}; {cure}"


def _is_usual_blank(name: str) -> bool:
    return name.lower() in _BLANKS


def _blank_of(names: list[str], given: str | int | None) -> _Blank:
    after_last = _Blank(len(names), is_added=True)
    if isinstance(given, numbers.Integral):
        column = int(given)
        if not -1 <= column <= len(names):
            raise OptionError(
                f"the blank's column must be from 0 to {len(names)}, or -1 for one after the labels"
            )
        if column == -1 and _is_usual_blank(names[-1]):
            return _Blank(len(names) - 1, is_added=False)
        if column in (-1, len(names)):
            return after_last
        return _Blank(column, is_added=_is_spoken(names, column))
    if given is not None:
        if given not in names:
            raise OptionError(f"the blank {given!r} is not among the labels, which are {some_of(names)}")
        return _Blank(names.index(str(given)), is_added=False)

    in_lower_case = [name.lower() for name in names]
    usual = (*_BLANKS, "_") if "_" in names and not convention_of(names).are_pieces else _BLANKS
    found = (_Blank(in_lower_case.index(name), is_added=False) for name in usual if name in in_lower_case)
    return next(found, after_last)


def _is_spoken(names: list[str], column: int) -> bool:
    """Say whether a label is a letter, a piece or the only space, and so can hardly stand for the blank."""
    name = names[column]
    if name in SPACE_TOKENS and name != "_":
        return sum(map(SPACE_TOKENS[:-1].__contains__, names)) == 1
    is_word = name.lower() in ("blank", "blk", "pad", "eps", "ε") or is_tag(name)
    return not is_word and (name == "'" or any(map(str.isalnum, name)))
