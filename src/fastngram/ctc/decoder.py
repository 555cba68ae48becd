"""The decoder as users see it: it checks arguments, and leaves the work to its `SearchSpace`."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from fastngram import pickles
from fastngram.base.errors import InputError, OptionError, real_number, whole_number
from fastngram.base.keywords import checks_keywords
from fastngram.base.parallel import ordered_map
from fastngram.ctc.emissions import Utterance, in_groups
from fastngram.ctc.labels import Labels, LabelSource
from fastngram.ctc.language import LanguageOptions, Unknown
from fastngram.ctc.matching import Match, match_of
from fastngram.ctc.reading import utterances_of
from fastngram.ctc.results import FRAME_SHIFT, Choice, Found, Transcript, Wording, as_lists, transcript_of
from fastngram.ctc.search import RIVALS, Search, SearchSpace
from fastngram.ctc.settings import Pruning, Weights
from fastngram.files.decisions import read_as
from fastngram.files.input import File, is_file, name_of, read_lines
from fastngram.files.skipping import BadRecords
from fastngram.lists.confidences import posterior_scale_for
from fastngram.lists.nbest import NBest, nbest_of
from fastngram.loading.load import load
from fastngram.models.model import Model, id_model_of
from fastngram.text.pieces import Tokenizer

T = TypeVar("T")

_LONGEST_LIST = 1 << 20


class CTCDecoder(pickles.PickledByName):
    """A beam search for the transcript with the best total. It is read-only: threads may share it.

    total = log10 P(labels) + lm_weight * log10 P(words) + word_penalty * number of words

    Args:
        labels: One for each column of the emissions: a list, a mapping to columns, or a file such as
            `vocab.json` or `tokens.txt`.
        model: A model or its file, over words, characters or the labels. Without one, only the emissions
            count.
        lm_weight: pyctcdecode's alpha.
        word_penalty: Added for each word, so a positive one is a bonus. It is pyctcdecode's beta / ln 10.
        beam: The most hypotheses to keep. None prunes nothing, and so suits only a few frames.
        blank: The blank's label or column, or -1 for a last column with no label. By default it is told from
            the labels.
        hotwords: Words or phrases to favour, or a file with one on each line. The model need not have them.
        hotword_weight: Added to the total for each word of a hotword that is found.
        closed_vocabulary: Give only the model's words and the hotwords.
        units: What the model predicts: "words", "chars", "labels", or "nemo" for NeMo's codes of the labels.
            By default it is told from the model.
        tokenizer: The SentencePiece model of the labels, or its file. It says that the model is over those.
        case: "lower" or "upper", to fold the labels for the model. By default it is told from the model.
        beam_threshold: A hypothesis is dropped once it is so many nats behind the best.
        label_threshold: A frame tries only the labels within so many nats of its best.
        frame_shift: The seconds from one frame to the next, for the times of words.
        confidences: Give each word its posterior among the best transcripts, which takes a second search.
        posterior_scale: What totals are multiplied by for that. By default 1 / lm_weight, but at most 1.

    Attributes:
        units: As they were given or told.
        case: Likewise, or None if the labels are not folded.
    """

    @checks_keywords()
    def __init__(
        self,
        labels: LabelSource,
        model: Model | File | None = None,
        lm_weight: float = 0.5,
        word_penalty: float = 0.0,
        beam: int | None = 32,
        *,
        blank: str | int | None = None,
        hotwords: Iterable[str] | File | None = None,
        hotword_weight: float = 4.0,
        closed_vocabulary: bool = False,
        units: str | None = None,
        tokenizer: Tokenizer | None = None,
        case: str | None = None,
        beam_threshold: float = 7.0,
        label_threshold: float = 5.0,
        frame_shift: float = FRAME_SHIFT,
        confidences: bool = False,
        posterior_scale: float | None = None,
    ) -> None:
        self._arguments = {name: value for name, value in locals().items() if name != "self"}
        self._weights = Weights(lm_weight, word_penalty, hotword_weight).checked()
        self._pruning = Pruning.of(beam, beam_threshold, label_threshold)
        frame_shift = real_number("frame_shift", frame_shift, 0, above=True)
        posterior_scale = posterior_scale_for(posterior_scale, self._weights.lm_weight)
        self._gives_confidences = bool(confidences)
        columns = Labels.of(labels, blank)
        model = load(model) if is_file(model) else model
        if model is not None and not isinstance(model, Model):
            raise TypeError("expected a model, or its file")
        if is_file(hotwords):
            hotwords = read_lines(hotwords, None, "hotwords").to_list()
        phrases = [] if hotwords is None else list(hotwords)

        inner = None if model is None else id_model_of(model)
        match = Match("words", None) if inner is None else match_of(columns, inner, units, case, tokenizer)
        options = LanguageOptions(Unknown(is_allowed=not closed_vocabulary))
        self._space = SearchSpace(columns, inner, match, phrases, options)
        self._wording = Wording(
            self._space.symbol_texts, frame_shift, posterior_scale if confidences else None
        )
        self.units, self.case = match
        self._arguments.update(labels=columns.names, blank=columns.blank, model=model, hotwords=phrases)
        self._arguments.update(units=self.units, case=self.case, tokenizer=None)
        self._description = columns.describe() + ("" if inner is None else f"; {match.describe()}")
        if is_file(labels):
            read_as(name_of(labels), self._description)

    def decode(self, emissions: Any) -> Transcript:
        """Return the best transcript of one utterance.

        Args:
            emissions: An array or a tensor of frames by labels: logits, log-probabilities or probabilities.
        """
        return self._transcript(emissions, "the utterance")

    def decode_batch(self, many: Any, threads: int | None = None) -> list[Transcript]:
        """Return the best transcript of each utterance, in order.

        Args:
            many: A list of emissions, a mapping from ids to them, a batch that is padded with rows of -100
                or of 0, or `.npz` and `.npy` files or their folders.
            threads: How many to use; by default the usable cores.
        """
        return [transcript for _, transcript in _searched(many, self._transcript, threads)]

    def nbest(self, many: Any, n: int = 10, threads: int | None = None) -> NBest:
        """Return lists of distinct transcripts, the best first, with the columns `acoustic` and `lm`.

        Args:
            many: As for decode_batch().
            n: The most in a list. One that falls `beam_threshold` + ln n nats behind the best is not found.
            threads: How many to use; by default the usable cores.
        """
        ids = []
        lists = []
        is_named = True
        search = partial(self._best, count=whole_number("n", n, 1, _LONGEST_LIST))
        for utterance, found in _searched(many, search, threads):
            ids.append(utterance.id)
            lists.append(found)
            is_named &= utterance.is_named
        if len(set(ids)) < len(ids):
            raise InputError("two utterances have the same id; give each id once")
        return nbest_of(as_lists(ids, lists, self._space.columns, is_named))

    def stream(self) -> CTCStream:
        """Return a search that takes one utterance a few frames at a time."""
        stream = CTCStream()
        new_search = partial(Search, self._space, weights=self._weights, pruning=self._pruning)
        stream._search = new_search(self._space.new_beam())
        stream._for_rivals = (
            new_search(self._space.new_beam(), count=RIVALS) if self._gives_confidences else None
        )
        stream._wording = self._wording
        stream._lock = threading.Lock()
        return stream

    def _best(self, emissions: Any, place: str, count: int = 1) -> list[Found]:
        return self._space.best(emissions, place, self._weights, self._pruning, count)

    def _transcript(self, emissions: Any, place: str) -> Transcript:
        (best,) = self._best(emissions, place)
        rivals = self._best(emissions, place, RIVALS) if self._gives_confidences else ()
        return transcript_of(Choice(best, rivals), self._wording)

    def __repr__(self) -> str:
        return f"<CTCDecoder: {self._description}>"

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        CTCDecoder.__init__(self, **arguments)


def _searched(
    many: Any, search: Callable[[Any, str], T], threads: int | None
) -> Iterator[tuple[Utterance, T]]:
    """Yield each utterance, with what a search makes of its frames and of their place in the input."""

    def search_group(group: list[Utterance]) -> list[tuple[Utterance, T]]:
        return [(utterance, search(utterance.frames, utterance.place)) for utterance in group]

    groups = in_groups(utterances_of(many, BadRecords()))
    return chain.from_iterable(ordered_map(search_group, groups, threads))


class CTCStream:
    """One utterance as it arrives, from `CTCDecoder.stream`. It ends in what decode() gives for the whole."""

    _search: Search | None
    _for_rivals: Search | None
    _wording: Wording
    _lock: threading.Lock

    def feed(self, frames: Any) -> Transcript:
        """Take more frames, and return the best transcript so far. Its last word may be unfinished.

        Args:
            frames: As for `CTCDecoder.decode`.
        """
        with self._lock:
            search = self._unfinished()
            search.feed(frames, "the stream")
            if self._for_rivals:
                self._for_rivals.feed(frames, "the stream")
            rivals = self._for_rivals.best(RIVALS) if self._for_rivals else ()
            return transcript_of(Choice(search.best()[0], rivals), self._wording)

    def finish(self) -> Transcript:
        """End the utterance, and return its best transcript."""
        with self._lock:
            search = self._unfinished()
            self._search = None
            rivals = self._for_rivals.finish(RIVALS) if self._for_rivals else ()
            return transcript_of(Choice(search.finish()[0], rivals), self._wording)

    def _unfinished(self) -> Search:
        if self._search is None:
            raise OptionError("this stream is finished; start another with stream()")
        return self._search


class Inside(NamedTuple):
    space: SearchSpace
    weights: Weights
    pruning: Pruning


def inside_of(decoder: CTCDecoder) -> Inside:
    """Return the parts of a decoder, for the other folders."""
    return Inside(decoder._space, decoder._weights, decoder._pruning)
