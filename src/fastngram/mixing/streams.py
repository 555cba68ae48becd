"""Probability streams: one model's probability of each token, as HTK, SRILM or KenLM print them."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

import numpy as np

from fastngram import signatures
from fastngram.base.arrays import F64, Bools, exp10
from fastngram.base.errors import InputError, OptionError, real_number
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.parallel import ordered_map
from fastngram.files.input import File, name_of, open_input
from fastngram.files.options import EncodingOptions
from fastngram.files.output import without_compression
from fastngram.strings.spans import Spans

# A model without an unknown word scores an OOV 1e-100, times its back-off weights. A token that is below this
# limit in every stream is taken for such an OOV.
_MIN_REAL_PROB = 1e-95

_SRILM_LINE = re.compile(rb"^\s*p\(\s.*\s\|\s", re.MULTILINE)
_SRILM_SHAPE = "`p( word | history ) = [2gram] 0.01 [ -2 ]`"
_KENLM_LINE = re.compile(rb"^\s*\S+=\d+\s+\d+\s+\S+\s", re.MULTILINE)
_KENLM_SHAPE = "`word=7 2 -1.3` for each word, and then `Total:`"
_KENLM_FIELDS_PER_TOKEN = 3  # word=id, the matched order, and the log10 probability
_KENLM_SUMMARY_STARTS = (b"Perplexity", b"OOVs:", b"Tokens:", b"Name:")
_PLAIN_SHAPE = "one probability a line"


def stem(file: File) -> str:
    """Return the name of a stream or model in reports and weights files: its file name without extensions."""
    file_name = os.path.basename(without_compression(name_of(file)))
    name, _extension = os.path.splitext(file_name)
    return name


def distinct_stems(files: Sequence[File]) -> list[str]:
    """Return the stem of each file. Raises InputError if two files have the same stem."""
    file_of_stem: dict[str, File] = {}
    for file in files:
        name = stem(file)
        if name in file_of_stem:
            both = f"{name_of(file_of_stem[name])} and {name_of(file)}"
            raise InputError(f"{both} are both called {name!r}, and weights go by name; rename one")
        file_of_stem[name] = file
    return list(file_of_stem)


def possible_tokens(probs: F64) -> Bools:
    """Return which tokens are above zero in some stream. Only these tokens count in a perplexity."""
    return np.asarray(probs.any(axis=1))


def stream_perplexities(probs: F64) -> F64:
    """Return each stream's perplexity over the tokens that count for their mixture, or NaN if none do."""
    counted = probs[possible_tokens(probs)]
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        mean_logs = np.log(counted).sum(axis=0) / len(counted)
        perplexities: F64 = np.exp(-mean_logs)
    return perplexities


@public(signatures.read_streams)
def read_streams(
    files: Sequence[File],
    *,
    log_base: float | None = None,
    threads: int | None = None,
    reading: EncodingOptions,
) -> F64:
    """Read probability streams: files that each hold one model's probability of every token of a text.

    Args:
        files (list of paths or open files): A stream for each model, all over the same text, as HTK, SRILM,
            KenLM or fastngram write them. The format of each file is detected.
        log_base (float, optional): The base of the logarithms, if the files with one number a line hold logs.
        threads (int, optional): The number of threads; by default the usable cores.

    Returns:
        ndarray of shape (tokens, streams): The probabilities, not their logs, as `fastngram.fit_weights`
            takes them.

    Raises:
        InputError: If a file is not a stream, or the streams differ in length.

    Examples:
        >>> np.savetxt("news.txt", [0.5, 0.25])
        >>> np.savetxt("web.txt", [0.1, 0.2])
        >>> fg.read_streams(["news.txt", "web.txt"]).tolist()
        [[0.5, 0.1], [0.25, 0.2]]
    """
    if isinstance(files, (str, os.PathLike)) or not files:
        raise OptionError("give a list of one or more streams")
    if log_base is not None:
        real_number("log_base", log_base, 1, above=True)
    columns = list(ordered_map(lambda file: _read(file, log_base, reading.encoding), files, threads))
    for file, column in zip(files, columns, strict=True):
        if len(column) != len(columns[0]):
            raise InputError(
                f"{name_of(files[0])} has {len(columns[0])} tokens, but {name_of(file)} has {len(column)}; "
                "streams must cover the same text (HTK leaves out unknown words, so use one vocabulary)"
            )
    probs = np.stack(columns, axis=1)
    is_oov_in_all = probs.max(axis=1) < _MIN_REAL_PROB
    probs[is_oov_in_all] = 0
    return probs


def _read(file: File, log_base: float | None, encoding: str | None) -> F64:
    """Return the probabilities of one stream, whose format is detected from its first lines."""
    with open_input(file, encoding) as source:
        source.refuse_model("a probability stream (`fastngram mix models` takes models)")
        blocks = (block.filled() for block in source.blocks())
        if _SRILM_LINE.search(source.head):
            source.read_as("SRILM's probabilities")
            parts = [_parse_srilm(lines) for lines in blocks]
        elif _KENLM_LINE.search(source.head):
            source.read_as("KenLM's probabilities")
            parts = [_parse_kenlm(lines) for lines in blocks]
        else:
            source.read_as("probabilities" if log_base is None else "log probabilities")
            parts = [_probabilities(lines, log_base, _PLAIN_SHAPE) for lines in blocks]
        if all(len(part) == 0 for part in parts):
            raise source.error("the stream is empty; write one with `fastngram perplexity --word-probs`")
        return np.concatenate(parts)


def _probabilities(fields: Spans, log_base: float | None, shape: str) -> F64:
    """Return the fields as linear probabilities. `shape` describes a valid line, for error messages."""
    values = fields.require_numbers(shape)
    if log_base is not None:
        fields.require(values <= 0, "a log probability cannot be above 0")
        return exp10(values * np.log10(log_base))
    if_logs = f"if these are logs, give their base with {flag('--log-base')}"
    fields.require(values >= 0, f"a probability cannot be negative; {if_logs}")
    fields.require(values <= 1, "a probability cannot be above 1")
    return values


def _parse_srilm(lines: Spans) -> F64:
    """Return the probabilities in the output of `ngram -debug 2`: the field before each line's last `[`."""
    first_words, rests, _ = lines.cut()
    token_lines = rests[first_words.equals(b"p(")]
    before_bracket, after_bracket, opens = token_lines.cut(b"[", last=True)
    _, _, closes = after_bracket.cut(b"]")
    _, _, has_space = after_bracket.cut()  # `[ -2 ]` has a space, but `[2gram]` has none
    token_lines.require(opens & closes & has_space, f"expected {_SRILM_SHAPE}")
    _, probabilities, _ = before_bracket.cut(last=True)
    return _probabilities(probabilities, None, _SRILM_SHAPE)


def _parse_kenlm(lines: Spans) -> F64:
    """Return the probabilities in the output of `query`, which has a line for each sentence."""
    complaint = f"expected {_KENLM_SHAPE}"
    before_total, _, has_total = lines.cut(b"Total:", last=True)
    is_summary = np.any([lines.starts_with(start) for start in _KENLM_SUMMARY_STARTS], axis=0)
    lines.require(has_total | is_summary, complaint)

    sentences = before_total[has_total]
    fields, field_offsets = sentences.words()
    sentences.require(np.diff(field_offsets) % _KENLM_FIELDS_PER_TOKEN == 0, complaint)
    words = fields[0::_KENLM_FIELDS_PER_TOKEN]
    log10_probs = fields[2::_KENLM_FIELDS_PER_TOKEN]
    _, _, has_id = words.cut(b"=", last=True)
    words.require(has_id, complaint)
    return _probabilities(log10_probs, 10, _KENLM_SHAPE)
