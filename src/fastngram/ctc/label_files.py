"""The files in which toolkits list the labels of a CTC model."""

from __future__ import annotations

import ast
import json
import numbers
import os
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastngram.base.errors import InputError, some_of
from fastngram.base.flags import flag
from fastngram.files.input import File, name_of, open_input

_LIST_OR_MAPPING = re.compile(r"""\s*[{\[]\s*(["'])[^\n]""")
_LABEL_AND_NUMBER = re.compile(r"(.*)[ \t](\d{1,18})(?: #fairseq:overwrite)?")
_GRAPH_SYMBOL = re.compile(r"#\d+")  # k2's tokens.txt lists these after the last column
_FAIRSEQ_SPECIALS = ("<s>", "<pad>", "</s>", "<unk>")  # before those of its dictionary
_SPEECHBRAIN_ENTRY = re.compile(r"""(['"].*['"]) => (.+)""")
_SPEECHBRAIN_RULE = "================"  # between the labels and the settings


class ListedLabels(NamedTuple):
    """The labels in the order of their columns, with the blank and the format if a file shows them."""

    names: list[str]
    blank: str | int | None = None
    format: str | None = None


def in_order(column_of: Mapping[str, Any], where: str, language: str | None = None) -> list[str]:
    """Return the labels in the order of their columns. If they count from 1, column 0 is the blank."""
    if column_of and all(isinstance(labels, Mapping) for labels in column_of.values()):
        column_of = _of_one_language(column_of, where, language)
    for name, column in column_of.items():
        if not isinstance(column, numbers.Integral):
            raise InputError(f"{where}: {name!r} has no column; give a whole number")
    if "" not in column_of and min(column_of.values(), default=0) == 1:
        column_of = {"": 0, **column_of}
    if missing := set(range(len(column_of))).difference(column_of.values()):
        raise InputError(
            f"{where}: no label has the column {min(missing)}; number the {len(column_of)} labels from 0"
        )
    return sorted(column_of, key=column_of.__getitem__)


def _of_one_language(by_language: Mapping[str, Any], where: str, language: str | None) -> Any:
    """Return the labels of the chosen language, or of the only one, in a vocabulary such as that of MMS."""
    if language is not None and language in by_language:
        return by_language[language]
    if len(by_language) == 1:
        return next(iter(by_language.values()))
    raise InputError(
        f"{where}: there are labels for {some_of(list(by_language), 5)}; "
        f"choose one language by its name there, with {flag('--language')}"
    )


def read_labels(file: File, encoding: str | None, language: str | None) -> ListedLabels:
    """Return the labels of a file, whose content shows its format."""
    with open_input(file, encoding) as source:
        source.refuse_model("labels")
        lines = [line.rstrip("\r") for line in source.lines().to_list()]
    if not any(lines):
        raise source.error("the file is empty; expected labels")
    while not lines[-1]:
        lines.pop()
    filled = [line.rstrip(" \t\r") for line in lines if line.strip(" \t\r")]

    if start := _LIST_OR_MAPPING.match("\n".join(filled[:5])):
        text = "\n".join(lines)
        found = _parsed_json(text, source.name) if start[1] == '"' else _literal(text.strip(), source.name)
        return _from_data(found, name_of(file), language)
    if filled and _SPEECHBRAIN_ENTRY.fullmatch(filled[0]):
        return _from_speechbrain(filled, source.name)
    pairs = [pair for line in filled if (pair := _LABEL_AND_NUMBER.fullmatch(line))]
    if pairs and len(pairs) == len(filled):
        return _from_numbered({pair[1].strip(" \t") or " ": int(pair[2]) for pair in pairs}, source.name)
    if len(filled) == 1 and len(re.split(r"[\s,]+", filled[0])) > 2:
        raise source.error(
            "the labels are all on one line; put one on each line, or save them as a JSON list"
        )
    # SentencePiece writes a score after a tab.
    names = [line.partition("\t")[0] for line in lines]
    return _from_plain([name.strip(" ") or name[:1] for name in names])


def _from_plain(names: list[str]) -> ListedLabels:
    """Return labels that stand one on a line. DeepSpeech's alphabet has comments, and escapes the #."""
    if any(name.startswith("# ") for name in names):
        letters = [name.replace("\\#", "#") for name in names if name and not name.startswith("#")]
        return ListedLabels(letters, blank=-1, format="DeepSpeech's alphabet")
    return ListedLabels(names)


def _from_numbered(number_of: dict[str, int], where: str) -> ListedLabels:
    """Return the labels of `label column` lines, or of fairseq's `label count` lines."""
    values = list(number_of.values())
    cannot_be_columns = len(set(values)) < len(values) or max(values) > 2 * len(values)
    if min(values) > 0 and cannot_be_columns:
        names = list(dict.fromkeys([*_FAIRSEQ_SPECIALS, *number_of]))
        return ListedLabels(names, blank=0, format="fairseq's dictionary, after its four special labels")
    column_of = {name: column for name, column in number_of.items() if not _GRAPH_SYMBOL.fullmatch(name)}
    return ListedLabels(in_order(column_of, where))


def _from_speechbrain(lines: list[str], where: str) -> ListedLabels:
    column_of: dict[Any, Any] = {}
    settings: dict[Any, Any] = {}
    section = column_of
    for line in lines:
        if line == _SPEECHBRAIN_RULE:
            section = settings
        elif (entry := _SPEECHBRAIN_ENTRY.fullmatch(line)) is not None:
            section[_literal(entry[1], where)] = _literal(entry[2], where)
        else:
            raise InputError(f"{where}: expected 'label' => column, as SpeechBrain writes, not {line[:60]!r}")
    return ListedLabels(
        in_order(column_of, where), settings.get("blank_label"), "SpeechBrain's label encoder"
    )


def _literal(text: str, where: str) -> Any:
    """Return a value as Python prints it. Nothing is run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise InputError(
            f"{where}: cannot read {text[:60]!r}; put one label on each line, or save them as a JSON list"
        ) from None


def _parsed_json(text: str, where: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: not valid JSON ({error}); give the acoustic model's vocab.json") from None


def _from_data(found: Any, path: str, language: str | None) -> ListedLabels:
    """Return the labels of a list, of pyctcdecode's alphabet, or of Hugging Face's files."""
    if not isinstance(found, dict):
        return ListedLabels(found if isinstance(found, list) else [])
    if isinstance(found.get("labels"), list):
        return ListedLabels(found["labels"])
    if isinstance(found.get("model"), dict):
        return ListedLabels(in_order(_of_tokenizer(found, path), path), format="a tokenizer.json")
    added = os.path.join(os.path.dirname(path), "added_tokens.json")
    is_by_language = all(isinstance(labels, dict) for labels in found.values())
    if os.path.basename(path) == "vocab.json" and os.path.isfile(added) and not is_by_language:
        with open_input(added) as source:
            try:
                found |= json.loads(source.lines().to_lines())
            except (ValueError, TypeError, RecursionError):
                raise source.error("expected more labels, each with its column") from None
            source.read_as("more labels")
    return ListedLabels(in_order(found, path, language))


def _of_tokenizer(tokenizer: dict[str, Any], path: str) -> dict[str, Any]:
    """Return the column of each token of a tokenizer.json. A unigram model lists its pieces with scores."""
    try:
        vocabulary = tokenizer["model"]["vocab"]
        if isinstance(vocabulary, list):
            vocabulary = {piece: column for column, (piece, _) in enumerate(vocabulary)}
        return {
            **vocabulary,
            **{token["content"]: token["id"] for token in tokenizer.get("added_tokens", ())},
        }
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: the tokenizer has no usable vocabulary; give the model's vocab.json"
        ) from None
