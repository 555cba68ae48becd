"""The options of counting and training."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fastngram.base.options import Form, Options, Section, option
from fastngram.files.input import File, PathName
from fastngram.smoothing import DEFAULT_METHOD, METHODS
from fastngram.text.options import FORMATS, TextOptions, UnknownWordOptions


@dataclass(frozen=True, kw_only=True)
class VocabularyOptions(Options):
    """Which words a model knows."""

    _SECTION = Section.VOCABULARY

    vocab: File | Iterable[str] | None = option(
        None,
        "Know only these words, and count all others as the unknown word.",
        form=Form.FILE,
        default_in_words="the words of the text",
    )
    vocab_size: int | None = option(None, "Keep this many of the most frequent words.", form=Form.INTEGER)
    vocab_min_count: int | None = option(
        None, "Keep only the words that are seen at least so often.", form=Form.INTEGER
    )


@dataclass(frozen=True, kw_only=True)
class CountingOptions(UnknownWordOptions, VocabularyOptions):
    """What to count, and where the work is done."""

    order: int | None = option(
        None,
        "The length of the longest n-grams, 1 to 32.",
        form=Form.INTEGER,
        default_in_words="3, or that of count files",
        section=Section.GENERAL,
    )
    memory: str | int | None = option(
        None,
        "Work in shards within this budget, such as 400M or 8G.",
        metavar="SIZE",
        section=Section.RUNNING,
    )
    temp_dir: PathName | None = option(
        None,
        "Keep the shards in this folder.",
        form=Form.FOLDER,
        default_in_words="the system's temporary folder",
        section=Section.RUNNING,
    )


@dataclass(frozen=True, kw_only=True)
class CorpusOptions(TextOptions):
    """How to read a training text, which may be count files too."""

    input_format: str | None = option(
        None,
        "Read the input as this. `kaldi` drops the first word of each line.",
        choices=(*FORMATS, "counts"),
        default_in_words="detected from the content",
    )


@dataclass(frozen=True, kw_only=True)
class EstimationOptions(Options):
    """How counts become a model."""

    _SECTION = Section.SMOOTHING

    smoothing: str = option(
        DEFAULT_METHOD, "How unseen n-grams get their probability.", choices=METHODS, metavar="METHOD"
    )
    min_count: int | Sequence[int] | None = option(
        None,
        "Drop rarer n-grams: one number for all orders from 2, or one for each order from 1.",
        form=Form.INTEGERS,
    )


@dataclass(frozen=True, kw_only=True)
class CountFileOptions(Options):
    """How counts are written."""

    format: str = option(
        "srilm",
        "Write SRILM's `words count` lines, or sorted sections of n-grams and histories.",
        details="Sections cannot be written in shards.",
        choices=("srilm", "sections"),
    )
