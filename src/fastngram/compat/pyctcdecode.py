"""The interface of pyctcdecode, on fastngram's beam search. A program needs to change only its import.

As in pyctcdecode, scores are natural logarithms, and every OOV gets the same penalty.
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

from fastngram.automata.hotwords import phrases_of
from fastngram.automata.match import WITHOUT_MODEL
from fastngram.automata.matching import match_of
from fastngram.automata.tables import OovPolicy, ScoringRules
from fastngram.automata.weights import Weights
from fastngram.base.errors import InputError, OptionError
from fastngram.base.parallel import ordered_map
from fastngram.ctc.alphabet import alphabet_of
from fastngram.ctc.batches import in_memory, in_tasks
from fastngram.ctc.emissions import Utterance
from fastngram.ctc.labels import Labels
from fastngram.ctc.results import Decoded
from fastngram.ctc.search import Pruning, SearchSpace
from fastngram.ctc.vocabulary_check import VocabularyCheck
from fastngram.files.input import PathName
from fastngram.files.output import open_output, write_file
from fastngram.loading.load import load
from fastngram.models.model import id_model_of
from fastngram.parameters.search import PruningOptions
from fastngram.parameters.total import TotalParameters
from fastngram.text.conventions import WORD_PIECE
from fastngram.text.symbols import BOS
from fastngram.text.tokens import WORD_START

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder"]

LMState: TypeAlias = tuple[str, ...]  # the last words of the transcript
Frames: TypeAlias = list[tuple[str, tuple[int, int]]]  # (word, (start frame, end frame))

_LN_10 = math.log(10)  # converts log10 scores to natural logarithms
_ATTRIBUTES = ("alpha", "beta", "unk_score_offset", "score_boundary")
_OWN_BLANKS = ("", "_", "<pad>", "[pad]")  # the labels that pyctcdecode takes for the blank
_MODEL_SUFFIXES = (".arpa", ".bin", ".binary")


class Alphabet:
    """The labels of a CTC model.

    Args:
        labels (list of str): Each column's label. "" is the blank, and " " or a leading "▁" a word boundary.
        is_bpe (bool): Whether the labels are subword pieces rather than characters.
    Examples:
        >>> fg.compat.pyctcdecode.Alphabet.build_alphabet(["<pad>", "|", "a", "b"]).labels
        ['', ' ', 'a', 'b']
    """

    def __init__(self, labels: list[str], is_bpe: bool) -> None:
        self.labels = list(labels)
        self.is_bpe = is_bpe

    @classmethod
    def build_alphabet(cls, labels: list[str]) -> Alphabet:
        """Detect the blank and the word boundaries among an acoustic model's labels.

        Args:
            labels (list of str): Each column's label, in any of the usual conventions.
        Returns:
            Alphabet: The labels in pyctcdecode's convention. A missing blank is added as the last column.
        """
        parsed = Labels.of(labels, None)
        names = list(parsed.tokens.names)
        for column, spelling in enumerate(parsed.tokens.spellings):
            if spelling and parsed.convention is WORD_PIECE:
                names[column] = spelling.decode().replace(" ", WORD_START)
            elif spelling == b" " and not parsed.convention.are_pieces:
                names[column] = " "
        if names[parsed.blank].lower() in _OWN_BLANKS:
            names[parsed.blank] = ""
        else:  # pyctcdecode adds a blank after a label such as <blank>; the emissions may lack its column
            names.append("")
        return cls(names, parsed.convention.are_pieces)

    def dumps(self) -> str:
        """Write the alphabet as JSON.

        Returns:
            str: What loads() reads.
        """
        return json.dumps({"labels": self.labels, "is_bpe": self.is_bpe})

    @classmethod
    def loads(cls, s: str) -> Alphabet:
        """Read an alphabet from JSON.

        Args:
            s (str): What dumps() wrote.
        Returns:
            Alphabet: The same alphabet.
        """
        return cls(*_values_in(s, ("labels", "is_bpe"), "the alphabet"))


class LanguageModel:
    """An n-gram model with its weights in decoding.

    Args:
        kenlm_model (path or Model): A model file, or a `Model` of `kenlm` or of `fastngram.compat.kenlm`.
        unigrams (collection of str, optional): The lexicon. Default: the model's vocabulary.
        alpha (float, default 0.5): The LM weight.
        beta (float, default 1.5): The bonus for each word, in nats.
        unk_score_offset (float, default -10.0): The log10 penalty that is added to an OOV's LM score.
        score_boundary (bool, default True): Whether to score the text between `<s>` and `</s>`.
    Examples:
        >>> fg.train(["a bad cab", "a cab"], order=2).save("model.fng")
        >>> fg.compat.pyctcdecode.LanguageModel("model.fng", alpha=0.8).order
        2
    """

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

    @property
    def serializable_attrs(self) -> dict[str, Any]:
        """Return the weights and settings that save_to_dir() writes, by name."""
        return {name: getattr(self, name) for name in _ATTRIBUTES}

    def reset_params(self, **params: Any) -> None:
        """Change some settings.

        Args:
            **params: `alpha`, `beta`, `unk_score_offset` or `score_boundary`. None keeps a value.
        """
        vars(self).update({name: params[name] for name in _ATTRIBUTES if params.get(name) is not None})

    @staticmethod
    def parse_directory_contents(filepath: PathName) -> dict[str, str]:
        """Find the files that save_to_dir() wrote.

        Args:
            filepath (path): The folder.
        Returns:
            dict: The paths of `json_attrs`, `unigrams` and `kenlm`.
        """
        visible = [path for path in Path(filepath).iterdir() if not path.name.startswith(".")]
        models = [path for path in visible if path.suffix in _MODEL_SUFFIXES]
        if len(models) != 1:
            raise InputError(
                f"{filepath}: expected one file that ends in {', '.join(_MODEL_SUFFIXES)}, not {len(models)}"
            )
        return {
            "json_attrs": _file_in(filepath, "attrs.json"),
            "unigrams": _file_in(filepath, "unigrams.txt"),
            "kenlm": str(models[0]),
        }

    def save_to_dir(self, filepath: PathName, unigram_encoding: str | None = None) -> None:
        """Write the weights, the unigrams and a copy of the model's file to a folder.

        Args:
            filepath (path): The folder, which must exist.
            unigram_encoding (str, optional): The encoding of unigrams.txt. Default: UTF-8.
        """
        has_only_hashes = id_model_of(self._model).vocab.table.holds_hashes
        words = self._unigrams or ([] if has_only_hashes else sorted(self._model.vocab))
        name = os.path.basename(self._path)
        copy = Path(filepath, name if name.endswith(_MODEL_SUFFIXES) else f"{name}.bin")
        write_file(Path(filepath, "attrs.json"), [json.dumps(self.serializable_attrs).encode()])
        write_file(
            Path(filepath, "unigrams.txt"),
            ["".join(f"{word}\n" for word in words).encode(unigram_encoding or "utf-8")],
        )
        if not (copy.exists() and copy.samefile(self._path)):
            with open(self._path, "rb") as source, open_output(copy) as target:
                shutil.copyfileobj(source, target)

    @classmethod
    def load_from_dir(cls, filepath: PathName, unigram_encoding: str | None = None) -> LanguageModel:
        """Load a folder that save_to_dir() wrote, in fastngram or in pyctcdecode.

        Args:
            filepath, unigram_encoding: As in save_to_dir().
        Returns:
            LanguageModel: The model with its saved weights and unigrams.
        """
        paths = cls.parse_directory_contents(filepath)
        unigrams = Path(paths["unigrams"]).read_text(unigram_encoding or "utf-8").split("\n")
        attributes = _read_json(Path(paths["json_attrs"]), _ATTRIBUTES)
        return cls(paths["kenlm"], [word for word in unigrams if word], *attributes)


def _file_in(folder: PathName, name: str) -> str:
    path = Path(folder, name)
    if not path.is_file():
        raise InputError(f"{folder}: there is no {name}; give a folder that save_to_dir() wrote")
    return str(path)


def _read_json(path: Path, keys: Iterable[str]) -> list[Any]:
    return _values_in(path.read_bytes(), keys, str(path))


def _values_in(text: str | bytes, keys: Iterable[str], place: str) -> list[Any]:
    try:
        saved = json.loads(text)
        return [saved[key] for key in keys]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{place}: expected JSON with the keys {', '.join(keys)}, as pyctcdecode writes"
        ) from None


class _Request(NamedTuple):
    """The arguments that the four decoding methods share."""

    beam_width: int
    beam_prune_logp: float
    token_min_logp: float
    hotwords: Iterable[str] | None
    hotword_weight: float
    lm_start_state: LMState | None = None


class _CachedSpace(NamedTuple):
    rules: ScoringRules
    hotwords: object  # the phrases and their weight
    space: SearchSpace
    check: VocabularyCheck


class BeamSearchDecoderCTC:
    """A CTC beam search decoder with the methods of pyctcdecode's class.

    Args:
        alphabet (Alphabet): The labels of the acoustic model.
        language_model (LanguageModel, optional): The n-gram model with its weights.
    Examples:
        >>> from fastngram.compat.pyctcdecode import Alphabet, BeamSearchDecoderCTC
        >>> BeamSearchDecoderCTC(Alphabet(["", " ", "a", "d"], False)).decode(np.eye(4)[[2, 3, 0, 3]])
        'add'
    """

    def __init__(self, alphabet: Alphabet, language_model: LanguageModel | None = None) -> None:
        self._alphabet = alphabet
        self._language_model = language_model
        self._labels = Labels.of(alphabet.labels, None)
        self._model = None if language_model is None else id_model_of(language_model._model)
        self._match = WITHOUT_MODEL
        if self._model is not None:
            self._match = match_of(self._labels.tokens, self._model, self._model.description.normaliser)
        self._symbols = alphabet_of(self._labels.tokens, self._match)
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
        """Change the settings of the language model.

        Args:
            alpha, beta, unk_score_offset, lm_score_boundary: As in build_ctcdecoder(). None keeps a value.
        """
        if self._language_model is not None:
            self._language_model.reset_params(
                alpha=alpha, beta=beta, unk_score_offset=unk_score_offset, score_boundary=lm_score_boundary
            )

    def cleanup(self) -> None:
        """Free the search's memory. The decoder stays usable."""
        self._latest = None

    @classmethod
    def clear_class_models(cls) -> None:
        """Do nothing, since each decoder holds its own model and the class holds none."""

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
        """Decode one utterance.

        Args:
            logits (array): Logits, log probabilities or probabilities, of shape (frames, labels).
            beam_width (int, default 100): The most hypotheses to keep.
            beam_prune_logp (float, default -10.0): Prune hypotheses this many nats behind the best.
            token_min_logp (float, default -5.0): Skip labels this many nats behind the frame's best label.
            hotwords (iterable of str, optional): Words and phrases to favour.
            hotword_weight (float, default 10.0): The bonus for each word of a hotword phrase, in nats.
            lm_start_state (tuple of str, optional): An LM state from decode_beams(), to continue from.
        Returns:
            str: The best transcript.
        """
        call = _Request(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight, lm_start_state)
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
        """Decode several utterances, on threads.

        Args:
            pool (object): Ignored, because threads do the work.
            logits_list (list of arrays): The logits of each utterance.
            beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight: As in decode().
        Returns:
            list of str: The best transcript of each utterance.
        """
        call = _Request(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight)
        return [nbest[0].text for nbest in self._search(logits_list, call, count=1)]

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
        """Decode one utterance into an N-best list.

        Args:
            logits, beam_width, beam_prune_logp, token_min_logp: As in decode().
            prune_history (bool, default False): Whether to drop recombined hypotheses, which is faster.
            hotwords, hotword_weight, lm_start_state: As in decode().
        Returns:
            list of tuple: (text, LM state, words with their frames, acoustic score, total), best first.
        """
        call = _Request(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight, lm_start_state)
        (nbest,) = self._search([logits], call, beam_width, prune_history)
        return [
            (text, self._state_after(text, lm_start_state), frames, acoustic, total)
            for text, frames, acoustic, total in self._beams(nbest)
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
        """Decode several utterances into N-best lists, on threads.

        Args:
            pool, logits_list: As in decode_batch().
            beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight: As in decode().
            prune_history: As in decode_beams().
        Returns:
            list of lists: For each utterance, the tuples of decode_beams() without their LM states.
        """
        call = _Request(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight)
        return list(map(self._beams, self._search(logits_list, call, beam_width, prune_history)))

    def _search(
        self, logits_list: Any, call: _Request, count: int, prune_history: bool = False
    ) -> list[list[Decoded]]:
        """Return an N-best list of up to `count` hypotheses for each utterance."""
        model = self._language_model
        alpha, beta = (0.0, 0.0) if model is None else (model.alpha, model.beta)
        weights = Weights(alpha, beta / _LN_10, call.hotword_weight / _LN_10).checked()
        pruning = Pruning.of(
            PruningOptions(
                beam=call.beam_width,
                beam_threshold=abs(call.beam_prune_logp),
                label_threshold=abs(call.token_min_logp),
            )
        )
        cached = self._space(tuple(call.hotwords or ()), weights.hotword_weight)
        space = cached.space.after(call.lm_start_state)
        best = partial(
            space.best, weights=weights, pruning=pruning, count=count, recombines_all=prune_history
        )

        def search(group: list[Utterance]) -> list[list[Decoded]]:
            return [best(utterance.frames, utterance.place) for utterance in group]

        lists = list(chain.from_iterable(ordered_map(search, in_tasks(in_memory(logits_list)), None)))
        for nbest in lists:
            cached.check.add(nbest[0])
        return lists

    def _space(self, phrases: tuple[str, ...], weight: float) -> _CachedSpace:
        """Return the search space for these hotwords and the model's settings. The latest is cached."""
        model = self._language_model
        rules = ScoringRules(TotalParameters().floor)
        if model is not None:
            oov = OovPolicy(per_word=model.unk_score_offset, per_letter=0)
            rules = rules._replace(oov=oov, scores_markers=bool(model.score_boundary))
        latest = self._latest
        if latest is None or latest.rules != rules:
            with_lexicon = rules._replace(vocabulary=None if model is None else model._unigrams)
            space = SearchSpace(self._labels, self._model, self._match, with_lexicon)
            latest = _CachedSpace(rules, None, space, VocabularyCheck(space))
        if latest.hotwords != (phrases, weight):
            space = latest.space.with_hotwords(phrases_of(phrases), weight)
            latest = latest._replace(hotwords=(phrases, weight), space=space)
        self._latest = latest
        return latest

    def _beams(self, nbest: list[Decoded]) -> list[tuple[str, Frames, float, float]]:
        beams = []
        for hypothesis in nbest:
            frames = [(word, (start, end)) for word, start, end in hypothesis.timed_words(self._symbols)]
            beams.append((hypothesis.text, frames, hypothesis.acoustic * _LN_10, hypothesis.total * _LN_10))
        return beams

    def _state_after(self, text: str, start: LMState | None) -> LMState | None:
        model = self._language_model
        if model is None:
            return None
        if start is None:
            start = (BOS,) if model.score_boundary else ()
        return (*start, *self._match.seen([text])[0].split())[-model.order :] if text else start

    def save_to_dir(self, filepath: PathName) -> None:
        """Write the alphabet and the language model in pyctcdecode's layout, which published models use.

        Args:
            filepath (path): The folder, which is created if necessary.
        """
        os.makedirs(filepath, exist_ok=True)
        write_file(Path(filepath, "alphabet.json"), [self._alphabet.dumps().encode()])
        if self._language_model is not None:
            os.makedirs(Path(filepath, "language_model"), exist_ok=True)
            self._language_model.save_to_dir(Path(filepath, "language_model"))

    @staticmethod
    def parse_directory_contents(filepath: PathName) -> dict[str, Any]:
        """Find what save_to_dir() wrote.

        Args:
            filepath (path): The folder.
        Returns:
            dict: The path of `alphabet`, and that of `language_model` or None.
        """
        folder = Path(filepath, "language_model")
        return {
            "alphabet": _file_in(filepath, "alphabet.json"),
            "language_model": str(folder) if folder.is_dir() else None,
        }

    @classmethod
    def load_from_dir(cls, filepath: PathName, unigram_encoding: str | None = None) -> BeamSearchDecoderCTC:
        """Load a folder that save_to_dir() wrote, in fastngram or in pyctcdecode.

        Args:
            filepath (path): The folder.
            unigram_encoding (str, optional): The encoding of unigrams.txt. Default: UTF-8.
        Returns:
            BeamSearchDecoderCTC: The saved decoder.
        """
        alphabet = Alphabet(*_read_json(Path(filepath, "alphabet.json"), ("labels", "is_bpe")))
        folder = Path(filepath, "language_model")
        model = LanguageModel.load_from_dir(folder, unigram_encoding) if folder.is_dir() else None
        return cls(alphabet, model)

    @classmethod
    def load_from_hf_hub(
        cls, model_id: str, cache_dir: str | None = None, **kwargs: Any
    ) -> BeamSearchDecoderCTC:
        """Download a saved decoder from the Hugging Face Hub.

        Args:
            model_id (str): The name of the repository.
            cache_dir (str, optional): Where to keep the download.
            **kwargs: Passed to `huggingface_hub.snapshot_download`.
        Returns:
            BeamSearchDecoderCTC: The saved decoder.
        """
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
    """Build a decoder from an acoustic model's labels and a language model's file.

    Args:
        labels (list of str): Each column's label, in any of the usual conventions.
        kenlm_model_path (path, optional): Any model file that fastngram can load.
        unigrams, alpha, beta, unk_score_offset: As in LanguageModel. `unigrams` only restricts the lexicon.
        lm_score_boundary (bool, default True): Whether to score the text between `<s>` and `</s>`.
    Returns:
        BeamSearchDecoderCTC: The decoder.
    Examples:
        >>> fg.train(["add a dad", "add"], order=2).save("model.fng")
        >>> decoder = fg.compat.pyctcdecode.build_ctcdecoder(["", " ", "a", "d"], "model.fng")
        >>> decoder.decode(np.eye(4)[[2, 3, 0, 3]])
        'add'
    """
    model = None
    if kenlm_model_path is not None:
        model = LanguageModel(kenlm_model_path, unigrams, alpha, beta, unk_score_offset, lm_score_boundary)
    return BeamSearchDecoderCTC(Alphabet.build_alphabet(labels), model)
