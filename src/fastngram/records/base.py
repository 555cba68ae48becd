"""What every file of records can do."""

from __future__ import annotations

import abc
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fastngram.base.arrays import F64
from fastngram.base.errors import InputError, some_of
from fastngram.files.input import Input
from fastngram.records.whole import Documents
from fastngram.strings.spans import Spans

# The usual names of fields, each in order of preference.
TEXT_FIELDS = ("text", "sentence", "transcript")
REFERENCE_FIELDS = ("reference", "ref")
HYPOTHESIS_FIELDS = ("hypothesis", "hyp", "pred_text", "predicted_text", "prediction")
_KEY_FIELDS = ("utt_id", "utterance_id", "uttid", "id", "utt", "key", "audio_id", "segment_id", "uid")
_FILE_FIELDS = ("audio_filepath", "wav_filename", "path", "file", "filename", "file_name", "audio", "wav")
ID_FIELDS = (*_KEY_FIELDS, *_FILE_FIELDS, "name")
SCORE_FIELDS = ("score", "total", "total_score", "logprob", "log_prob", "confidence")
KNOWN_FIELDS = (*TEXT_FIELDS, *REFERENCE_FIELDS, *HYPOTHESIS_FIELDS, *ID_FIELDS, *SCORE_FIELDS)


def _plain_name(name: str) -> str:
    """Return the name as it is compared: `Utterance ID` becomes `utterance_id`."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def find_field(names: Sequence[str], wanted: Iterable[str]) -> str | None:
    """Return the name that stands for the first wanted one present. Case and separators may differ."""
    by_plain_name: dict[str, str] = {}
    for name in names:
        by_plain_name.setdefault(_plain_name(name), name)
    for name in wanted:
        if name in names:
            return name
        similar = by_plain_name.get(_plain_name(name))
        if similar is not None:
            return similar
    return None


class Records(abc.ABC):
    """A file of records with named fields.

    Attributes:
        source: The file.
        kind: What messages call its format.
        names: Its fields. A table without a header has the names 1, 2 and so on.
        has_header: Whether the names come from the file.
    """

    def __init__(self, source: Input, kind: str, names: list[str], has_header: bool = True) -> None:
        self.source = source
        self.kind = kind
        self.names = names
        self.has_header = has_header

    @abc.abstractmethod
    def blocks(self, fields: Sequence[str], scale: int = 1) -> Iterator[list[Spans]]:
        """Yield a column of text for each field, of about `scale` blocks at a time. Numbers are text too."""

    def typed_blocks(
        self, text_fields: Sequence[str], number_fields: Sequence[str], scale: int = 1
    ) -> Iterator[tuple[list[Spans], Sequence[Spans | F64]]]:
        """Yield the columns of both kinds of field. A file that stores numbers as such may give those."""
        for columns in self.blocks([*text_fields, *number_fields], scale):
            yield columns[: len(text_fields)], columns[len(text_fields) :]

    @abc.abstractmethod
    def documents(self, field: str, new_field: str | None) -> Iterator[Documents]:
        """Yield the texts of a field, a block at a time. With a `new_field`, their records come too."""

    def has_already(self, new_field: str) -> str:
        """Return the complaint about a record that has the field which is to be added."""
        return f"there is a field {new_field!r} already; name the new one with --output-field"

    @abc.abstractmethod
    def numeric_fields(self) -> list[str]:
        """Return the fields that hold numbers in the first records."""

    def columns(self, fields: Sequence[str]) -> list[Spans]:
        """Return a column of text for each field, with all records."""
        blocks = list(self.blocks(fields))
        return [Spans.concatenate([block[column] for block in blocks]) for column in range(len(fields))]

    def by_id(self) -> tuple[Spans, Spans] | None:
        """Return the keys and the texts, if the file is one object that has only texts as its values."""
        return None

    def wordiest_field(self) -> str:
        """Return the field that is likeliest to hold the text, where there is no header to say."""
        return self.names[-1]

    def find(self, wanted: Iterable[str]) -> str | None:
        """Return the field for the first wanted name that the file has, if it has any."""
        return find_field(self.names, wanted)

    def require(self, wanted: Sequence[str], cure: str) -> str:
        """Return what `find` does, but raise an error that ends in `cure` where that is None."""
        name = self.find(wanted)
        if name is None:
            raise self.lacks(wanted, cure)
        return name

    def named_or_usual(self, given: Mapping[str, str], name: str, usual: Sequence[str]) -> str | None:
        """Return the field that the user has named for something, or else one of its usual names."""
        if name not in given:
            return self.find(usual)
        return self.require([given[name]], f"check --field {name}") if given[name] else None

    def say_fields(self, fields: Mapping[str, str | None]) -> None:
        """Say how the file is read, given the field that serves each purpose."""
        used = [
            field if field == purpose else f"{field} as {purpose}"
            for purpose, field in fields.items()
            if field
        ]
        kind = self.kind if self.has_header else f"{self.kind} without a header"
        self.source.read_as(f"{kind}, field{'s' * (len(used) > 1)} {', '.join(used)}")

    def lacks(self, wanted: Sequence[str], cure: str) -> InputError:
        """Return the error for a file that has none of the wanted fields."""
        fields = f"the fields {some_of(self.names)}" if self.names else "no fields"
        choices = " or ".join(wanted[:3])
        return self.source.error(f"this is {self.kind} with {fields}, and none is called {choices}; {cure}")
