"""The public `CTCDecoder` and its streams, which wrap a `SearchSpace`."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from fastngram import pickles, signatures
from fastngram.automata.weights import Weights
from fastngram.base.docstrings import explains_options
from fastngram.base.errors import InputError, OptionError, whole_number
from fastngram.base.keywords import public
from fastngram.base.options import given_names
from fastngram.ctc.emissions import Utterance
from fastngram.ctc.labels import LabelSource
from fastngram.ctc.reading import utterances_of
from fastngram.ctc.results import (
    FRAME_SHIFT,
    Decoded,
    OneBest,
    Transcript,
    WordTiming,
    as_lists,
    transcript_of,
)
from fastngram.ctc.search import CONFIDENCE_LIST_SIZE, Pruning, Search, hotword_phrases, search_space
from fastngram.files.input import File, is_file
from fastngram.files.skipping import BadRecords
from fastngram.lists.nbest import NBest, nbest_of
from fastngram.loading.load import load
from fastngram.models.model import Model, id_model_of
from fastngram.parameters.confidences import ConfidenceOptions
from fastngram.parameters.search import SearchOptions
from fastngram.parameters.total import DecodingTotalOptions

T = TypeVar("T")

_LONGEST_LIST = 1 << 20


@explains_options
class CTCDecoder(pickles.PickledByName):
    """A CTC beam search for the transcript with the best total. It is read-only, so threads may share it.

    total = log10 P(labels) + lm_weight * log10 P(words) + word_penalty * number of words

    Args:
        labels (list, mapping or file): A label for each column of the emissions: a list, a mapping from
            labels to columns, or a file such as `vocab.json` or `tokens.txt`.
        model (Model or file, optional): A model over words, characters or the labels. Without a model, only
            the emissions count.

    Attributes:
        units (str): What the model predicts, as given or as detected from its vocabulary.
        case (str or None): The case that the labels are folded to for the model, as given or as detected.

    Examples:
        >>> model = fg.train(["a b", "a b", "b a"], order=2, smoothing="witten-bell")
        >>> emissions = [[0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0.51, 0.49]]
        >>> fg.CTCDecoder(["", " ", "a", "b"]).decode(emissions).text
        'a a'
        >>> fg.CTCDecoder(["", " ", "a", "b"], model).decode(emissions).text
        'a b'
    """

    @public(
        signatures.CTCDecoder_init,
        positional=("self", "labels", "model", "lm_weight", "word_penalty", "beam"),
        without=("weights", "transparent", "params"),
        shown_defaults={"frame_shift": FRAME_SHIFT},
    )
    def __init__(
        self,
        labels: LabelSource,
        model: Model | File | None = None,
        *,
        total: DecodingTotalOptions,
        search: SearchOptions,
        words: ConfidenceOptions,
    ) -> None:
        model = load(model) if is_file(model) else model
        if model is not None and not isinstance(model, Model):
            raise TypeError("expected a model, or its file")
        self._weights = Weights(total.lm_weight, total.word_penalty, search.hotword_weight).checked()
        self._pruning = Pruning.of(search)
        self._gives_confidences = words.confidences
        hotwords = hotword_phrases(search)
        inner = None if model is None else id_model_of(model)
        self._space = search_space(labels, inner, total, total.tokenizer, replace(search, hotwords=hotwords))
        self._timing = WordTiming(
            self._space.alphabet.texts,
            words.frame_shift or FRAME_SHIFT,
            words.scale_for(total.lm_weight) if words.confidences else None,
        )
        self.units = self._space.match.units
        self.case = self._space.match.case

        # A pickle holds the arguments, with what was read or detected in place of any files.
        self._arguments = {
            name: getattr(group, name) for group in (total, search, words) for name in given_names(group)
        }
        self._arguments.update(labels=self._space.labels.names, blank=self._space.labels.blank, model=model)
        self._arguments.update(hotwords=hotwords, units=self.units, case=self.case, tokenizer=None)

    def decode(self, emissions: Any) -> Transcript:
        """Decode one utterance.

        Args:
            emissions (array or tensor): Frames by labels: logits, log-probabilities or probabilities.

        Returns:
            Transcript: The transcript with the best total.
        """
        return self._transcript(emissions, "the utterance")

    def decode_batch(self, many: Any, threads: int | None = None) -> list[Transcript]:
        """Decode several utterances, on threads.

        Args:
            many (list, mapping, array or files): A list of emissions, a mapping from ids to emissions, a
                batch that is padded with rows of -100 or of 0, or `.npz` and `.npy` files or their folders.
            threads (int, optional): How many threads to use. Default: the usable cores.

        Returns:
            list of Transcript: The best transcript of each utterance, in order.
        """
        return [transcript for _, transcript in _searched(many, self._transcript, threads)]

    def nbest(self, many: Any, n: int = 10, threads: int | None = None) -> NBest:
        """Make an N-best list for each of several utterances.

        Args:
            many (list, mapping, array or files): The utterances, as for decode_batch().
            n (int, default 10): The most hypotheses in a list. A hypothesis that falls `beam_threshold` + ln
                n nats behind the best is not found.
            threads (int, optional): How many threads to use. Default: the usable cores.

        Returns:
            NBest: Lists of distinct transcripts, the best first, with the columns `acoustic` and `lm`.
        """
        ids = []
        lists = []
        is_named = True
        search = partial(self._best, count=whole_number("n", n, 1, _LONGEST_LIST))
        for utterance, nbest in _searched(many, search, threads):
            ids.append(utterance.id)
            lists.append(nbest)
            is_named &= utterance.is_named
        if len(set(ids)) < len(ids):
            raise InputError("two utterances have the same id; give each id once")
        return nbest_of(as_lists(ids, lists, self._space.columns, is_named))

    def stream(self) -> CTCStream:
        """Start to decode one utterance a few frames at a time.

        Returns:
            CTCStream: The search, which takes the frames with feed().
        """
        stream = CTCStream()
        stream._search = self._new_search(count=1)
        stream._nbest_search = self._new_search(CONFIDENCE_LIST_SIZE) if self._gives_confidences else None
        stream._timing = self._timing
        stream._lock = threading.Lock()
        return stream

    def _new_search(self, count: int) -> Search:
        return Search(self._space, self._space.new_beam(), self._weights, self._pruning, count)

    def _best(self, emissions: Any, place: str, count: int = 1) -> list[Decoded]:
        return self._space.best(emissions, place, self._weights, self._pruning, count)

    def _transcript(self, emissions: Any, place: str) -> Transcript:
        (best,) = self._best(emissions, place)
        nbest = self._best(emissions, place, CONFIDENCE_LIST_SIZE) if self._gives_confidences else ()
        return transcript_of(OneBest(best, nbest), self._timing)

    def __repr__(self) -> str:
        return f"<CTCDecoder: {self._space.describe()}>"

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        CTCDecoder.__init__(self, **arguments)


def _searched(
    many: Any, search: Callable[[Any, str], T], threads: int | None
) -> Iterator[tuple[Utterance, T]]:
    """Yield each utterance with the result of its search, which takes its frames and their place."""

    def search_group(group: list[Utterance]) -> list[tuple[Utterance, T]]:
        return [(utterance, search(utterance.frames, utterance.place)) for utterance in group]

    return chain.from_iterable(utterances_of(many, BadRecords()).map(search_group).run(threads))


class CTCStream:
    """The decoding of one utterance as it arrives. It ends in what decode() gives for the whole utterance.

    `CTCDecoder.stream` makes a stream.

    Examples:
        >>> stream = fg.CTCDecoder(["", " ", "a", "b"]).stream()
        >>> stream.feed(np.eye(4)[[2, 3]]).text
        'ab'
        >>> stream.feed(np.eye(4)[[1, 3]]).text
        'ab b'
        >>> stream.finish().text
        'ab b'
    """

    _search: Search | None
    _nbest_search: Search | None  # for confidences
    _timing: WordTiming
    _lock: threading.Lock

    def feed(self, frames: Any) -> Transcript:
        """Take more frames.

        Args:
            frames (array or tensor): Frames by labels, as for `CTCDecoder.decode`.

        Returns:
            Transcript: The best transcript so far, whose last word may be partial.
        """
        with self._lock:
            search = self._unfinished()
            search.feed(frames, "the stream")
            nbest = []
            if self._nbest_search:
                self._nbest_search.feed(frames, "the stream")
                nbest = self._nbest_search.best(CONFIDENCE_LIST_SIZE)
            return transcript_of(OneBest(search.best()[0], nbest), self._timing)

    def finish(self) -> Transcript:
        """End the utterance.

        Returns:
            Transcript: The best transcript of all frames.
        """
        with self._lock:
            search = self._unfinished()
            self._search = None
            nbest = self._nbest_search.finish(CONFIDENCE_LIST_SIZE) if self._nbest_search else ()
            return transcript_of(OneBest(search.finish()[0], nbest), self._timing)

    def _unfinished(self) -> Search:
        if self._search is None:
            raise OptionError("this stream is finished; start another with stream()")
        return self._search
