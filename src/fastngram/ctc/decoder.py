"""The public `CTCDecoder`, which wraps a `SearchSpace`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any, TypeAlias, TypeVar

from fastngram import pickles, signatures
from fastngram.automata.hotwords import phrases_of
from fastngram.automata.weights import Weights, checked_weight
from fastngram.base.docstrings import explains_options
from fastngram.base.errors import InputError, whole_number
from fastngram.base.keywords import public
from fastngram.base.options import given_names
from fastngram.ctc.emissions import Utterance
from fastngram.ctc.labels import LabelSource
from fastngram.ctc.reading import utterances_of
from fastngram.ctc.results import Decoded, OneBest, Transcript, WordTiming, as_lists, transcript_of
from fastngram.ctc.search import (
    CONFIDENCE_LIST_SIZE,
    LONGEST_LIST,
    Pruning,
    Search,
    SearchSpace,
    search_space,
)
from fastngram.ctc.settings import settings_of
from fastngram.ctc.stream import CTCStream, stream_of
from fastngram.ctc.times import FRAME_SHIFT
from fastngram.ctc.vocabulary_check import VocabularyCheck
from fastngram.files.input import File, is_file
from fastngram.files.skipping import BadRecords
from fastngram.lists.nbest import NBest, nbest_of
from fastngram.loading.load import load
from fastngram.models.model import Model, id_model_of
from fastngram.parameters.confidences import ConfidenceOptions
from fastngram.parameters.search import PRUNING_NAMES, SearchOptions
from fastngram.parameters.total import DecodingTotalOptions, lm_weights_of
from fastngram.word_errors.options import ErrorOptions

T = TypeVar("T")
HotwordSource: TypeAlias = "Iterable[str] | Mapping[str, float] | File | None"

_PICKLED_OF_TOTAL = ("lm_weight", "word_penalty", "floor", "normalize", "language")
_PICKLED_OF_SEARCH = (*PRUNING_NAMES, "hotword_weight", "closed_vocabulary")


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
        without=("weights", "transparent"),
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
        settings = settings_of(total, search, ErrorOptions())
        parameters = settings.parameters
        (lm_weight,) = lm_weights_of(parameters)
        self._lm_weight = checked_weight("lm_weight", lm_weight)
        self._word_penalty = checked_weight("word_penalty", parameters.word_penalty)
        self._hotword_weight = checked_weight("hotword_weight", settings.search.hotword_weight)
        self._pruning = Pruning.of(settings.search)
        self._gives_confidences = words.confidences
        inner = None if model is None else id_model_of(model)
        self._space = search_space(labels, inner, settings, total.tokenizer)
        self._check = VocabularyCheck(self._space)
        self._timing = WordTiming(
            self._space.alphabet,
            words.frame_shift or FRAME_SHIFT,
            words.scale_for(lm_weight) if words.confidences else None,
        )
        self.units = self._space.match.units
        self.case = self._space.match.case

        # A pickle holds the arguments, with what was read or detected in place of any files.
        self._arguments = {name: getattr(words, name) for name in given_names(words)}
        self._arguments |= {name: getattr(parameters, name) for name in _PICKLED_OF_TOTAL}
        self._arguments |= {name: getattr(settings.search, name) for name in _PICKLED_OF_SEARCH}
        self._arguments.update(labels=self._space.labels.listed.names, blank=self._space.labels.blank)
        self._arguments.update(model=model, hotwords=settings.phrases, units=self.units, case=self.case)

    def decode(self, emissions: Any, *, hotwords: HotwordSource = None) -> Transcript:
        """Decode one utterance.

        Args:
            emissions (array or tensor): Frames by labels: logits, log-probabilities or probabilities.
            hotwords (list, mapping or file, optional): Hotwords for this call, in place of the decoder's.

        Returns:
            Transcript: The transcript with the best total.
        """
        search = self._transcript_searcher(self._space_for(hotwords))
        return self._transcript(search(emissions, "the utterance"))

    def decode_batch(
        self, many: Any, threads: int | None = None, *, lengths: Any = None, hotwords: HotwordSource = None
    ) -> list[Transcript]:
        """Decode several utterances, on threads.

        Args:
            many (list, mapping, array or files): A list of emissions, a mapping from ids to emissions, a
                padded batch, or `.npz` and `.npy` files or their folders.
            threads (int, optional): How many threads to use. Default: the usable cores.
            lengths (list, array or tensor, optional): The frames of each utterance, or each one's fraction of
                its padded frames. Without them, only frames of one constant count as padding.
            hotwords (list, mapping or file, optional): Hotwords for this call, in place of the decoder's.

        Returns:
            list of Transcript: The best transcript of each utterance, in order.
        """
        search = self._transcript_searcher(self._space_for(hotwords))
        return [self._transcript(found) for _, found in self._searched(many, lengths, search, threads)]

    def nbest(
        self,
        many: Any,
        n: int = 10,
        threads: int | None = None,
        *,
        lengths: Any = None,
        hotwords: HotwordSource = None,
    ) -> NBest:
        """Make an N-best list for each of several utterances.

        Args:
            many (list, mapping, array or files): The utterances, as for decode_batch().
            n (int, default 10): The most hypotheses in a list. A hypothesis that falls `beam_threshold` + ln
                n nats behind the best is not found.
            threads (int, optional): How many threads to use. Default: the usable cores.
            lengths, hotwords: As for decode_batch().

        Returns:
            NBest: Lists of distinct transcripts, the best first, with the columns `acoustic` and `lm`.
        """
        ids = []
        lists = []
        is_named = True
        space = self._space_for(hotwords)
        search = self._searcher(space, whole_number("n", n, 1, LONGEST_LIST))
        for utterance, nbest in self._searched(many, lengths, search, threads):
            self._check.add(nbest[0])
            ids.append(utterance.id)
            lists.append(nbest)
            is_named &= utterance.is_named
        if len(set(ids)) < len(ids):
            raise InputError("two utterances have the same id; give each id once")
        return nbest_of(as_lists(ids, lists, space.columns, is_named))

    def stream(self, *, hotwords: HotwordSource = None) -> CTCStream:
        """Start to decode one utterance a few frames at a time.

        Args:
            hotwords (list, mapping or file, optional): Hotwords for this stream, in place of the decoder's.

        Returns:
            CTCStream: The search, which takes the frames with feed().
        """
        space = self._space_for(hotwords)

        def new_search(count: int) -> Search:
            return Search(space, space.new_beam(), self._weights_in(space), self._pruning, count)

        nbest_search = new_search(CONFIDENCE_LIST_SIZE) if self._gives_confidences else None
        return stream_of(new_search(1), nbest_search, self._timing, self._check)

    def _space_for(self, hotwords: HotwordSource) -> SearchSpace:
        if hotwords is None:
            return self._space
        return self._space.with_hotwords(phrases_of(hotwords), self._hotword_weight)

    def _weights_in(self, space: SearchSpace) -> Weights:
        return Weights(self._lm_weight, self._word_penalty, space.hotwords.weight)

    def _searcher(self, space: SearchSpace, count: int) -> Callable[[Any, str], list[Decoded]]:
        """Return the search for a list of `count`, which takes an utterance's frames and their place."""
        return partial(space.best, weights=self._weights_in(space), pruning=self._pruning, count=count)

    def _transcript_searcher(self, space: SearchSpace) -> Callable[[Any, str], list[Decoded]]:
        """Return the search for the 1-best, after which comes the list for any confidences."""
        best = self._searcher(space, 1)
        if not self._gives_confidences:
            return best
        nbest = self._searcher(space, CONFIDENCE_LIST_SIZE)
        return lambda frames, place: best(frames, place) + nbest(frames, place)

    def _transcript(self, found: list[Decoded]) -> Transcript:
        self._check.add(found[0])
        return transcript_of(OneBest(found[0], found[1:]), self._timing)

    def _searched(
        self, many: Any, lengths: Any, search: Callable[[Any, str], T], threads: int | None
    ) -> Iterator[tuple[Utterance, T]]:
        """Yield each utterance with the result of its search, which takes its frames and their place."""

        def search_group(group: list[Utterance]) -> list[tuple[Utterance, T]]:
            return [(utterance, search(utterance.frames, utterance.place)) for utterance in group]

        groups = utterances_of(many, self._space.labels, BadRecords(), lengths)
        return chain.from_iterable(groups.map(search_group).run(threads))

    def __repr__(self) -> str:
        return f"<CTCDecoder: {self._space.describe()}>"

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        CTCDecoder.__init__(self, **arguments)
