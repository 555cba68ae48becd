"""pyctcdecode's calls: `from fastngram.compat.pyctcdecode import build_ctcdecoder` is the only change.

Its scores are in nats, and every OOV gets the same penalty. The search is ours.
"""

from __future__ import annotations

import importlib
import json
import math
import os
import shutil
from collections.abc import Collection, Iterable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fastngram.automata.matching import WITHOUT_MODEL, match_of
from fastngram.automata.tables import OovPolicy, ScoringRules
from fastngram.automata.weights import Weights
from fastngram.base.errors import InputError, OptionError
from fastngram.base.parallel import ordered_map
from fastngram.ctc.alphabet import alphabet_of
from fastngram.ctc.emissions import Utterance, in_groups, in_memory
from fastngram.ctc.labels import Labels
from fastngram.ctc.results import Decoded
from fastngram.ctc.search import Pruning, SearchSpace
from fastngram.files.input import PathName
from fastngram.files.output import open_output, write_file
from fastngram.loading.load import load
from fastngram.models.model import id_model_of
from fastngram.parameters.search import PruningOptions
from fastngram.parameters.total import TotalParameters
from fastngram.text.symbols import BOS

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder"]

LMState: TypeAlias = tuple[str, ...]  # the last words
Frames: TypeAlias = list[tuple[str, tuple[int, int]]]

_NATS = math.log(10)  # in a log10
_ATTRIBUTES = ("alpha", "beta", "unk_score_offset", "score_boundary")
_MODEL_SUFFIXES = (".arpa", ".bin", ".binary")


class Alphabet:
    """The labels of the columns, with "" for the blank, and " " or a leading "▁" where words part."""

    def __init__(self, labels: list[str], is_bpe: bool) -> None:
        self.labels = list(labels)
        self.is_bpe = is_bpe

    @classmethod
    def build_alphabet(cls, labels: list[str]) -> Alphabet:
        """Return the alphabet of labels in any of the usual conventions."""
        read = Labels.of(labels, None)
        names = [text.replace(" ", "▁") if read.are_pieces else text for text in read.texts]
        names = [name or given for name, given in zip(names, read.names, strict=True)]
        names[read.blank] = ""
        return cls(names, read.are_pieces)


class LanguageModel:
    """A model with its weights. `kenlm_model` is a path, or a `Model` of either `kenlm` module."""

    def __init__(
        self,
        kenlm_model: Any,
        unigrams: Collection[str] | None = None,
        alpha: float = 0.5,
        beta: float = 1.5,
        unk_score_offset: float = -10.0,
        score_boundary: bool = True,
    ) -> None:
        self._path = os.path.abspath(os.fsdecode(getattr(kenlm_model, "path", kenlm_model)))
        self._model = load(self._path)
        self._unigrams = sorted(unigrams) if unigrams else None
        self.order = self._model.order
        self.alpha = alpha
        self.beta = beta
        self.unk_score_offset = unk_score_offset
        self.score_boundary = score_boundary

    def save_to_dir(self, filepath: PathName, unigram_encoding: str | None = None) -> None:
        """Write the weights, the words and a copy of the model's file to a folder that exists."""
        attributes = {name: getattr(self, name) for name in _ATTRIBUTES}
        is_unlisted = id_model_of(self._model).vocab.table.holds_hashes
        words = self._unigrams or ([] if is_unlisted else sorted(self._model.vocab))
        name = os.path.basename(self._path)
        copy = Path(filepath, name if name.endswith(_MODEL_SUFFIXES) else f"{name}.bin")
        write_file(Path(filepath, "attrs.json"), [json.dumps(attributes).encode()])
        write_file(
            Path(filepath, "unigrams.txt"),
            ["".join(f"{word}\n" for word in words).encode(unigram_encoding or "utf-8")],
        )
        if not (copy.exists() and copy.samefile(self._path)):
            with open(self._path, "rb") as source, open_output(copy) as target:
                shutil.copyfileobj(source, target)

    @classmethod
    def load_from_dir(cls, filepath: PathName, unigram_encoding: str | None = None) -> LanguageModel:
        """Return the model that save_to_dir() wrote, ours or pyctcdecode's."""
        models = [
            path
            for path in Path(filepath).iterdir()
            if path.suffix in _MODEL_SUFFIXES and not path.name.startswith(".")
        ]
        if len(models) != 1:
            raise InputError(
                f"{filepath}: expected one file that ends in {', '.join(_MODEL_SUFFIXES)}, not {len(models)}"
            )
        unigrams = Path(filepath, "unigrams.txt").read_text(unigram_encoding or "utf-8").split("\n")
        attributes = _read_json(Path(filepath, "attrs.json"), _ATTRIBUTES)
        return cls(models[0], [word for word in unigrams if word], *attributes)


def _read_json(path: Path, keys: Iterable[str]) -> list[Any]:
    try:
        saved = json.loads(path.read_bytes())
        return [saved[key] for key in keys]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: expected JSON with the keys {', '.join(keys)}, as save_to_dir() writes"
        ) from None


class _Call(NamedTuple):
    """The arguments that the four ways to decode share."""

    beam_width: int
    beam_prune_logp: float
    token_min_logp: float
    hotwords: Iterable[str] | None
    hotword_weight: float
    lm_start_state: LMState | None = None


class _CachedSpace(NamedTuple):
    key: object
    space: SearchSpace


class BeamSearchDecoderCTC:
    """A decoder with the methods of pyctcdecode's. Batches run on threads, so any `pool` is left unused."""

    def __init__(self, alphabet: Alphabet, language_model: LanguageModel | None = None) -> None:
        self._alphabet = alphabet
        self._language_model = language_model
        self._labels = Labels.of(alphabet.labels, None)
        self._model = None if language_model is None else id_model_of(language_model._model)
        self._match = WITHOUT_MODEL
        if self._model is not None:
            self._match = match_of(self._labels.tokens, self._model, units=None, case=None)
        self._symbol_texts = alphabet_of(self._labels, self._match).texts
        self._latest: _CachedSpace | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return BeamSearchDecoderCTC, (self._alphabet, self._language_model)

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        """Change those of the model's weights that are given."""
        given = {
            "alpha": alpha,
            "beta": beta,
            "unk_score_offset": unk_score_offset,
            "score_boundary": lm_score_boundary,
        }
        if self._language_model is not None:
            vars(self._language_model).update(
                {name: value for name, value in given.items() if value is not None}
            )

    def cleanup(self) -> None:
        """Free the search's memory. The decoder stays usable."""
        self._latest = None

    @classmethod
    def clear_class_models(cls) -> None:
        """Do nothing, since no model is kept but by its decoder."""

    def decode(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: LMState | None = None,
    ) -> str:
        """Return the best text."""
        call = _Call(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight, lm_start_state)
        return self._search([logits], call, count=1)[0][0].text

    def decode_batch(
        self,
        pool: object,
        logits_list: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
    ) -> list[str]:
        """Return the best text of each utterance."""
        call = _Call(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight)
        return [found[0].text for found in self._search(logits_list, call, count=1)]

    def decode_beams(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: LMState | None = None,
    ) -> list[tuple[str, LMState | None, Frames, float, float]]:
        """Return for each beam its text, LM state, words with their frames, acoustic score and total."""
        call = _Call(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight, lm_start_state)
        (found,) = self._search([logits], call, beam_width, prune_history)
        return [
            (text, self._state_after(text, lm_start_state), frames, acoustic, total)
            for text, frames, acoustic, total in self._beams(found)
        ]

    def decode_beams_batch(
        self,
        pool: object,
        logits_list: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
    ) -> list[list[tuple[str, Frames, float, float]]]:
        """Return the beams of each utterance, without their LM states."""
        call = _Call(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight)
        return list(map(self._beams, self._search(logits_list, call, beam_width, prune_history)))

    def _search(self, many: Any, call: _Call, count: int, prune_history: bool = False) -> list[list[Decoded]]:
        model = self._language_model
        alpha, beta = (0.0, 0.0) if model is None else (model.alpha, model.beta)
        weights = Weights(alpha, beta / _NATS, call.hotword_weight / _NATS).checked()
        pruning = Pruning.of(
            PruningOptions(
                beam=call.beam_width,
                beam_threshold=abs(call.beam_prune_logp),
                label_threshold=abs(call.token_min_logp),
            )
        )
        space = self._space(tuple(call.hotwords or ())).after(call.lm_start_state)

        best = partial(
            space.best, weights=weights, pruning=pruning, count=count, recombines_all=prune_history
        )

        def search(group: list[Utterance]) -> list[list[Decoded]]:
            return [best(utterance.frames, utterance.place) for utterance in group]

        return list(chain.from_iterable(ordered_map(search, in_groups(in_memory(many)), None)))

    def _space(self, hotwords: tuple[str, ...]) -> SearchSpace:
        """Return the space for these hotwords and the present weights.

        The latest is kept, to be used again.
        """
        model = self._language_model
        rules = ScoringRules(TotalParameters().floor)
        if model is not None:
            oov = OovPolicy(per_word=model.unk_score_offset, per_letter=0)
            rules = rules._replace(oov=oov, scores_markers=bool(model.score_boundary))
        latest = self._latest
        if latest is None or latest.key != (hotwords, rules):
            with_words = rules._replace(vocabulary=None if model is None else model._unigrams)
            space = SearchSpace(self._labels, self._model, self._match, hotwords, with_words)
            latest = self._latest = _CachedSpace((hotwords, rules), space)
        return latest.space

    def _beams(self, best: list[Decoded]) -> list[tuple[str, Frames, float, float]]:
        beams = []
        for found in best:
            frames = [(word, (start, end)) for word, start, end in found.timed_words(self._symbol_texts)]
            beams.append((found.text, frames, found.acoustic * _NATS, found.total * _NATS))
        return beams

    def _state_after(self, text: str, start: LMState | None) -> LMState | None:
        model = self._language_model
        if model is None:
            return None
        if start is None:
            start = (BOS,) if model.score_boundary else ()
        return (*start, *self._match.folded(text).split(" "))[-model.order :] if text else start

    def save_to_dir(self, filepath: PathName) -> None:
        """Write the folder that published speech models have."""
        os.makedirs(filepath, exist_ok=True)
        alphabet = {"labels": self._alphabet.labels, "is_bpe": self._alphabet.is_bpe}
        write_file(Path(filepath, "alphabet.json"), [json.dumps(alphabet).encode()])
        if self._language_model is not None:
            os.makedirs(Path(filepath, "language_model"), exist_ok=True)
            self._language_model.save_to_dir(Path(filepath, "language_model"))

    @classmethod
    def load_from_dir(cls, filepath: PathName, unigram_encoding: str | None = None) -> BeamSearchDecoderCTC:
        """Return the decoder of such a folder."""
        alphabet = Alphabet(*_read_json(Path(filepath, "alphabet.json"), ("labels", "is_bpe")))
        folder = Path(filepath, "language_model")
        return cls(
            alphabet, LanguageModel.load_from_dir(folder, unigram_encoding) if folder.is_dir() else None
        )

    @classmethod
    def load_from_hf_hub(
        cls, model_id: str, cache_dir: str | None = None, **kwargs: Any
    ) -> BeamSearchDecoderCTC:
        """Download such a folder from Hugging Face, and return its decoder."""
        try:
            hub = importlib.import_module("huggingface_hub")
        except ImportError:
            raise OptionError("downloading needs `pip install huggingface_hub`") from None
        kwargs.setdefault("allow_patterns", ["alphabet.json", "language_model/*"])
        return cls.load_from_dir(hub.snapshot_download(model_id, cache_dir=cache_dir, **kwargs))


def build_ctcdecoder(
    labels: list[str],
    kenlm_model_path: PathName | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = 0.5,
    beta: float = 1.5,
    unk_score_offset: float = -10.0,
    lm_score_boundary: bool = True,
) -> BeamSearchDecoderCTC:
    """Return a decoder.

    Any model that fastngram opens will do, and `unigrams` are needed only to limit it.
    """
    model = None
    if kenlm_model_path is not None:
        model = LanguageModel(kenlm_model_path, unigrams, alpha, beta, unk_score_offset, lm_score_boundary)
    return BeamSearchDecoderCTC(Alphabet.build_alphabet(labels), model)
