"""The interface that all files of records share, and the usual names of their fields."""

from __future__ import annotations

import abc
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from fastngram.base.arrays import F64
from fastngram.base.errors import InputError, some_of
from fastngram.base.flags import flag
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.files.skipping import BadRecords
from fastngram.records.chunks import Chunk, chunk_tasks
from fastngram.records.fields import named_field_flag
from fastngram.strings.spans import Spans

if TYPE_CHECKING:
    from fastngram.records.whole import Documents

T = TypeVar("T")

# The usual names of fields, each in order of preference.
TEXT_FIELDS = ("text", "sentence", "transcript")
REFERENCE_FIELDS = ("reference", "ref")
HYPOTHESIS_FIELDS = ("hypothesis", "hyp", "pred_text", "predicted_text", "prediction")
_KEY_FIELDS = ("utt_id", "utterance_id", "uttid", "id", "utt", "key", "audio_id", "segment_id", "uid")
_FILE_FIELDS = ("audio_filepath", "wav_filename", "path", "file", "filename", "file_name", "audio", "wav")
ID_FIELDS = (*_KEY_FIELDS, *_FILE_FIELDS, "name")
SCORE_FIELDS = ("score", "total", "total_score", "logprob", "log_prob", "confidence")
KNOWN_FIELDS = (*TEXT_FIELDS, *REFERENCE_FIELDS, *HYPOTHESIS_FIELDS, *ID_FIELDS, *SCORE_FIELDS)


def _normalised_name(name: str) -> str:
    """Return the normalised form in which names are compared: `Utterance ID` becomes `utterance_id`."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def find_field(names: Sequence[str], wanted: Iterable[str]) -> str | None:
    """Return the item of `names` that matches the earliest wanted name. Case and separators may differ."""
    by_normalised_name: dict[str, str] = {}
    for name in names:
        by_normalised_name.setdefault(_normalised_name(name), name)
    for name in wanted:
        if name in names:
            return name
        similar = by_normalised_name.get(_normalised_name(name))
        if similar is not None:
            return similar
    return None


class WantedFields(NamedTuple):
    """The fields that are to be read as text, and as numbers."""

    texts: Sequence[str]
    numbers: Sequence[str] = ()


class Columns(NamedTuple):
    """The wanted fields of some records, with the collector for those records that prove bad."""

    texts: Sequence[Spans]
    numbers: Sequence[Spans | F64]  # floats if the format stores floats, and otherwise strings
    bad_records: BadRecords


class Records(abc.ABC):
    """A file of records with named fields.

    Attributes:
        source: The file.
        kind: The name of its format in messages.
        names: The names of its fields. A table without a header has the names 1, 2 and so on.
        has_header: Whether the names come from the file.
    """

    def __init__(self, source: Input, kind: str, names: list[str], has_header: bool = True) -> None:
        self.source = source
        self.kind = kind
        self.names = names
        self.has_header = has_header

    @abc.abstractmethod
    def blocks(self, fields: Sequence[str], scale: int = 1) -> Iterator[list[Spans]]:
        """Yield a column of strings for each field, about `scale` blocks of the file at a time.

        Numbers are given as strings too.
        """

    def typed_blocks(self, wanted: WantedFields, scale: int = 1) -> Iterator[Columns]:
        """Yield the columns of the wanted fields, a block at a time."""
        for columns in self.blocks([*wanted.texts, *wanted.numbers], scale):
            yield _split(columns, wanted, self.source.bad_records)

    @property
    def can_be_cut(self) -> bool:
        """Say whether the file may be read through `chunk_tasks`."""
        return False

    def chunk_tasks(
        self,
        source: Input,
        wanted: WantedFields,
        parse: Callable[[Columns], Sequence[T]],
        scale: int,
        threads: int | None,
    ) -> Iterator[Task[T]]:
        """Yield a task for each chunk of records. Chunks are cut where the first wanted field changes.

        `source` is this file, unread. For the other arguments, see `records.chunks.chunk_tasks`.
        """

        def parse_chunk(chunk: Chunk) -> Sequence[T]:
            columns = self.columns_in(chunk, [*wanted.texts, *wanted.numbers])
            return parse(_split(columns, wanted, chunk.bad_records))

        find_cut = partial(self.where_field_changes, wanted.texts[0])
        return chunk_tasks(source, find_cut, parse_chunk, scale, threads)

    def where_field_changes(self, field: str, lines: Spans) -> int | None:
        """Return the first of some lines at which a field gets another value, or None.

        This is a guess, since the lines may start inside a quoted text. If it is wrong, `columns_in` raises
        an error for the chunk that ends there.
        """
        raise NotImplementedError

    def columns_in(self, chunk: Chunk, fields: Sequence[str]) -> list[Spans]:
        """Return a column of strings for each field, over a chunk's records. Any thread may call this."""
        raise NotImplementedError

    @abc.abstractmethod
    def documents(self, field: str, new_field: str | None, threads: int | None) -> Iterator[Task[Documents]]:
        """Yield a task for each block of a field's texts. With a `new_field` to add, include the records."""

    def field_exists_message(self, new_field: str) -> str:
        """Return the error message for a record that already has the field that is to be added."""
        return f"there is a field {new_field!r} already; name the new one with {flag('--output-field')}"

    @abc.abstractmethod
    def numeric_fields(self) -> list[str]:
        """Return the fields that hold numbers in the first records."""

    def columns(self, fields: Sequence[str]) -> list[Spans]:
        """Return a column of strings for each field, over all records."""
        blocks = list(self.blocks(fields))
        return [Spans.concatenate([block[column] for block in blocks]) for column in range(len(fields))]

    def by_id(self) -> tuple[Spans, Spans] | None:
        """Return the ids and the texts if the file is one JSON object that maps ids to texts, or None."""
        return None

    def wordiest_field(self) -> str:
        """Return the field that is likeliest to hold the text, for a table without a header."""
        return self.names[-1]

    def find(self, wanted: Iterable[str]) -> str | None:
        """Return the field that matches the earliest wanted name, or None if no name matches."""
        return find_field(self.names, wanted)

    def require(self, wanted: Sequence[str], advice: str) -> str:
        """Return the field that `find` returns. If there is none, raise an error that ends with `advice`."""
        name = self.find(wanted)
        if name is None:
            raise self.missing_field_error(wanted, advice)
        return name

    def named_or_usual(self, given: Mapping[str, str], name: str, usual: Sequence[str]) -> str | None:
        """Return the field that serves a purpose, or None if there is no such field.

        Args:
            given: The user's fields, by purpose. An empty string says that the file has no such field.
            name: The purpose, such as "id".
            usual: The names to look for if the user has not named a field for that purpose.
        """
        if name not in given:
            return self.find(usual)
        if not given[name]:
            return None
        return self.require([given[name]], f"check {named_field_flag(name)}")

    def say_fields(self, fields: Mapping[str, str | None]) -> None:
        """Record for the command's report which field is read for each purpose."""
        used = []
        for purpose, field in fields.items():
            if field:
                used.append(field if field == purpose else f"{field} as {purpose}")
        kind = self.kind if self.has_header else f"{self.kind} without a header"
        noun = "fields" if len(used) > 1 else "field"
        self.source.read_as(f"{kind}, {noun} {', '.join(used)}")

    def missing_field_error(self, wanted: Sequence[str], advice: str) -> InputError:
        """Return the error for a file that has none of the wanted fields."""
        fields = f"the fields {some_of(self.names)}" if self.names else "no fields"
        choices = " or ".join(wanted[:3])
        return self.source.error(f"this is {self.kind} with {fields}, and none is called {choices}; {advice}")


def _split(columns: list[Spans], wanted: WantedFields, bad_records: BadRecords) -> Columns:
    return Columns(columns[: len(wanted.texts)], columns[len(wanted.texts) :], bad_records)
