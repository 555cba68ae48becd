"""Detecting lattices by the start of a file. This module imports no reader, so that lists need none."""

from __future__ import annotations

import re

from fastngram.files.input import Input

# Kaldi's binary archives. The key ends in OpenFst's magic number.
KALDI_BINARY_KEY = re.compile(rb"\s*(?P<name>\S+) (?:\0B)?\xd6\xfd\xb2\x7e")

# Kaldi's text archives
_EMPTY_LATTICE = rb"\s*\S+ \n(\d+[ \t]*\n)?\n"
_LATTICE_WITHOUT_COSTS = (
    rb"\s*\S+[ \t]*\n"  # the key
    rb"(\d+[ \t]+\d+([ \t]+\S+){1,2}[ \t]*\n)+"  # arcs
    rb"\d+[ \t]*\n"  # a final state
)
_START_OF_LATTICE = (
    rb"\s*\S+( \S+)?[ \t]*\n"  # the key
    rb"(\n|\d+([ \t]+\S+){0,4}[ \t]*\n)"  # the end, an arc or a final state
)
_LINE_WITH_COSTS = (
    rb"(?m)^\d+[ \t]+"  # a state
    rb"(\d+[ \t]+\S+[ \t]+(\S+[ \t]+)?)?"  # an arc's target and labels
    rb"[-+\w.]+,[-+\w.]+(,[\d_]*)?[ \t]*$"  # two costs, and transition ids
)

# HTK's files
_COMMENT_LINES = rb"(\s*#.*\n)*+"
_LATTICE_HEADER_FIELD = rb"(?m)(^|\s)(VERSION=\d|UTTERANCE=|(N|NODES)=\d+\s)"


def holds_lattices(file: Input) -> bool:
    """Say whether the file holds lattices of any format."""
    return is_kaldi(file) or is_htk(file)


def is_kaldi(file: Input) -> bool:
    """Say whether the file is an archive of Kaldi's lattices, as binary or as text."""
    if is_kaldi_binary(file):
        return True
    if re.match(_EMPTY_LATTICE, file.head) or re.match(_LATTICE_WITHOUT_COSTS, file.head):
        return True
    return bool(re.match(_START_OF_LATTICE, file.head) and re.search(_LINE_WITH_COSTS, file.head))


def is_kaldi_binary(file: Input) -> bool:
    return bool(KALDI_BINARY_KEY.match(file.bytes.head))


def is_htk(file: Input) -> bool:
    """Say whether the file starts with a field, after any comments, and has a lattice's header field."""
    starts_with_field = re.match(_COMMENT_LINES + rb"\s*[A-Za-z]+=", file.head)
    if starts_with_field and re.search(_LATTICE_HEADER_FIELD, file.head):
        return True
    return is_sphinx(file)  # so that HTK's reader can refuse it with advice


def is_sphinx(file: Input) -> bool:
    """Say whether the file is in the old lattice format of Sphinx."""
    return bool(re.match(_COMMENT_LINES + rb"Frames \d+\s+(#.*\s+)*+Nodes \d+", file.head))
