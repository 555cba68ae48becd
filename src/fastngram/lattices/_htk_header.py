"""The header of an HTK lattice, and the quoting of its values."""

from __future__ import annotations

import math
import re

from fastngram.base.errors import InputError
from fastngram.files.input import Input, utterance_id
from fastngram.strings.spans import Spans

_LONG_NAMES = {"U": "UTTERANCE", "N": "NODES", "L": "LINKS", "S": "SUBLAT"}
_COMMENT = r"\s#.*"
_FIELD = r"""([^\s=]+)=("[^"\n]*"(?!\S)|\S*)"""  # only a value in double quotes may hold spaces
_ESCAPE = rb"\\(?:(?P<octal>[0-3][0-7]{2})|(?P<literal>.))"


def unescaped(value: str) -> str:
    """Return the value without its quotes and escapes. An unpaired quote mark is part of the word."""
    is_quoted = len(value) > 1 and value[0] in "\"'" and value[-1] == value[0]
    if is_quoted:
        value = value[1:-1]
    if "\\" not in value:
        return value
    return re.sub(_ESCAPE, _escaped_byte, value.encode()).decode(errors="replace")


def _escaped_byte(escape: re.Match[bytes]) -> bytes:
    if escape["octal"]:
        return bytes([int(escape["octal"], 8)])
    return escape["literal"]


def first_utterance(file: Input) -> bytes | None:
    """Return the first UTTERANCE value in the file's head, still quoted and escaped, or None."""
    field = re.search(rb"(?m)^\s*U(?:TTERANCE)?=(\S+)", file.head)
    return field[1] if field else None


class Header:
    """The fields of a lattice that belong to no node or link, keyed by their long names."""

    def __init__(self, file: Input, lines: Spans, id_from_file_name: bool = False) -> None:
        text = re.sub(_COMMENT, "", "\n".join(lines.to_list()))
        self.fields: dict[str, str] = {}
        for name, value in re.findall(_FIELD, text):
            self.fields[_LONG_NAMES.get(name, name)] = unescaped(value)
        self._file = file
        self.utterance = self.fields.get("UTTERANCE", "")
        if id_from_file_name or not self._names_utterance():
            self.utterance = utterance_id(file.name)
            file.read_as("ids from the names of files")

    def _names_utterance(self) -> bool:
        """Say whether UTTERANCE is an id. HVite puts the path of the features there, and Sphinx4 `test`."""
        has_extension = re.search(r"\.\w+$", self.utterance)
        is_path = has_extension and utterance_id(self.utterance) == utterance_id(self._file.name)
        is_placeholder = self.utterance == "test" and self.fields.get("base") == "1.0001"
        return bool(self.utterance) and not is_path and not is_placeholder

    def number(self, name: str, default: float) -> float:
        """Return the field's value, which must be a finite number, or the default if the field is absent."""
        if name not in self.fields:
            return default
        number = float(Spans.from_strings([self.fields[name]]).numbers()[0])
        if not math.isfinite(number):
            raise self.error(f"{name}={self.fields[name]} is not a number")
        return number

    def error(self, complaint: str) -> InputError:
        """Return an error that names the file and the lattice."""
        return self._file.error(f"lattice {self.utterance}: {complaint}")
