"""The public function that adds and removes a model's words. `word_edits.py` has the arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fastngram import signatures
from fastngram.base.arrays import U32, Bools, exp10
from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.limits import NONE
from fastngram.base.options import Form, Section, option
from fastngram.files.input import File, is_file, read_lines, refuse_bare_sentence
from fastngram.files.options import EncodingOptions
from fastngram.models import word_edits
from fastngram.models.backoff import BackoffModel
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.normalisation.normaliser import Normaliser
from fastngram.storage.backoff_arrays import LOG_PROB, BackoffArrays
from fastngram.strings.spans import Spans
from fastngram.text.symbols import BOS, EOS, SymbolTable, intern
from fastngram.text.unknown_words import commonest
from fastngram.text.vocabulary import listed_words

NewWords: TypeAlias = "File | Mapping[str, str | None] | Iterable[str]"
Words: TypeAlias = "File | Iterable[str]"

_UNKNOWN_LIKE = "the word that it should be like is not in the model (a name of two words takes two lines)"


@dataclass(frozen=True, kw_only=True)
class EditOptions(EncodingOptions):
    """Which words a model gains and loses."""

    _SECTION = Section.VOCABULARY

    add: NewWords | None = option(
        None,
        "Add these words: lines of `word`, or of `word like` to share the contexts of a known word.",
        details="A mapping gives each word its `like`, or None.",
        form=Form.FILE,
    )
    remove: Words | None = option(
        None, "Remove these words. A file is a word list, a symbol table or a lexicon.", form=Form.FILE
    )
    keep: Words | None = option(
        None, "Remove all other words, except for the added words and the special ones.", form=Form.FILE
    )


@public(signatures.edit)
def edit(model: Model, *, threads: int | None = None, options: EditOptions) -> Model:
    """Return a back-off model with words added or removed. Every history still sums to 1.

    A word that is added alone is as likely as the model's median word, and has no contexts of its own. Words
    are added first, so adding a word like another and removing that one renames it.

    Args:
        model (Model): A model of words that has an ARPA form. A mixture is merged first.
        threads (int, optional): How many threads to use. Default: the usable cores.

    Returns:
        Model: The edited model. The given model is not changed.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell")
        >>> edited = fg.edit(model, add={"pepper": "salt"}, remove=["oil"])
        >>> edited.score("add the pepper") == edited.score("add the salt"), "oil" in edited
        (True, False)
    """
    return Model(edited(id_model_of(model), options, threads))


def edited(model: IdModel, options: EditOptions, threads: int | None) -> IdModel:
    """Return the result of `edit`."""
    if options.add is None and options.remove is None and options.keep is None:
        raise OptionError(f"give words with {flag('--add')}, {flag('--remove')} or {flag('--keep')}")
    for words in (options.add, options.remove, options.keep):
        refuse_bare_sentence(words, "words")
    model.require_probabilities("editing")
    description = model.description
    if description.units.splits_words:
        raise InputError(
            f"this model predicts {description.units.name}, so it spells any word, and has none to edit"
        )
    new = _new_words(options, model.vocab, description.normaliser)

    arrays = model.arpa_form(threads)
    is_alone = new.likes == NONE
    if not is_alone.all():
        arrays = word_edits.with_words_like(arrays, new.words[~is_alone], new.likes[~is_alone])
    if is_alone.any():
        arrays = word_edits.with_rare_words(arrays, new.words[is_alone])
    is_removed = _removed_words(arrays, options, description.normaliser, old_size=len(model.vocab))
    if is_removed.any():
        arrays = word_edits.without_words(arrays, is_removed)
    arrays = word_edits.renormalised(arrays)

    changes = {"added": len(new.words), "removed": int(np.count_nonzero(is_removed))}
    description = replace(description, origin={**description.origin, "edited": changes})
    return BackoffModel.of(arrays, description, threads)


class _NewWords(NamedTuple):
    words: Spans  # distinct, and not in the model
    likes: U32  # the id of the word that each is like, or NONE


def _new_words(options: EditOptions, vocab: SymbolTable, normaliser: Normaliser | None) -> _NewWords:
    """Return the words to add, as the model spells them. A normaliser may make several words of one."""
    given, likes = _pairs_of(options.add, options.encoding)
    words, offsets = (given if normaliser is None else normaliser.apply(given)).words()
    counts = np.diff(offsets)
    has_like = likes.lengths > 0
    like_ids = vocab.ids(likes)
    if normaliser is not None:
        like_ids = np.where(like_ids == NONE, vocab.ids(normaliser.apply(likes)), like_ids)
    _require(given, counts > 0, "the model sees no word in it")
    _require(given, ~has_like | (counts == 1), "it is not one word to the model, so add its parts")
    _require(given, ~has_like | (like_ids != NONE), _UNKNOWN_LIKE)
    _require(given, ~np.isin(like_ids, (vocab.bos, vocab.eos)), "no word can be like a sentence marker")

    is_known = vocab.ids(words) != NONE
    was_given_whole = np.repeat(counts == 1, counts)
    if (is_known & was_given_whole).any():
        warn(f"the model has {_some(words[is_known & was_given_whole])} already, and keeps those as they are")
    _, numbers = intern(words)
    _, first_rows = np.unique(numbers, return_index=True)
    new_rows = first_rows[~is_known[first_rows]]
    return _NewWords(words[new_rows], np.repeat(like_ids, counts)[new_rows])


def _pairs_of(add: NewWords | None, encoding: str | None) -> tuple[Spans, Spans]:
    """Return the new words, and the word that each is like, which may be empty."""
    if is_file(add):
        lines = read_lines(add, encoding, "words to add").filled()
        words, likes, _ = lines.cut()
        lines.require(~likes.cut().found, "expected `word` or `word like`; give each word a line of its own")
        return words, likes
    like_by_word = dict(add) if isinstance(add, Mapping) else dict.fromkeys(add or ())
    return Spans.from_strings(list(like_by_word)), Spans.from_strings(
        [like or "" for like in like_by_word.values()]
    )


def _require(words: Spans, is_good: Bools, complaint: str) -> None:
    if is_good.all():
        return
    row = int(is_good.argmin())
    message = f"{words.text(row)!r} cannot be added: {complaint}"
    raise words.error(row, message) if words.origins else InputError(message)


def _removed_words(
    model: BackoffArrays, options: EditOptions, normaliser: Normaliser | None, old_size: int
) -> Bools:
    """Return which words of the vocabulary go. The new words have the ids from `old_size` on."""
    vocab = model.vocab
    is_removed = np.zeros(len(vocab), bool)
    if options.keep is not None:
        kept = listed_words(options.keep, options.encoding)
        if normaliser is not None:
            kept = Spans.concatenate([kept, normaliser.apply(kept).words()[0]])
        is_removed[:old_size] = ~np.isin(np.arange(old_size), vocab.ids(kept))
        is_removed[[vocab.unk, vocab.bos, vocab.eos]] = False
        _warn_if_most_is_lost(model, is_removed)
    if options.remove is not None:
        is_removed[_ids_to_remove(listed_words(options.remove, options.encoding), vocab, normaliser)] = True
    is_ordinary = ~np.isin(np.arange(len(vocab)), (vocab.unk, vocab.bos, vocab.eos))
    if is_removed.any() and is_removed[is_ordinary].all():
        raise InputError(
            "no word of the model would be left; check that the words have its case and spelling"
        )
    return is_removed


def _ids_to_remove(words: Spans, vocab: SymbolTable, normaliser: Normaliser | None) -> U32:
    words = words[~(words.equals(BOS.encode()) | words.equals(EOS.encode()))]  # which every model needs
    ids = vocab.ids(words)
    if normaliser is not None:
        ids = np.where(ids == NONE, vocab.ids(normaliser.apply(words)), ids)
    if (ids == NONE).any():
        warn(f"the model does not have {_some(words[ids == NONE])}, so those were not removed")
    known: U32 = ids[ids != NONE]
    return known


def _warn_if_most_is_lost(model: BackoffArrays, is_removed: Bools) -> None:
    """Warn if the words that go have most of the unigram probability, as they do when the case differs."""
    probs = exp10(model.weights[0][:, LOG_PROB])
    probs[[model.vocab.unk, model.vocab.bos, model.vocab.eos]] = 0
    if 2 * probs[is_removed].sum() > probs.sum():
        examples = commonest(model.vocab.words, probs * is_removed)
        warn(
            f"the words to keep lack the model's commonest, such as {examples}; "
            "check that both have the same case"
        )


def _some(words: Spans) -> str:
    return some_of([repr(word) for word in dict.fromkeys(words.to_list())], 5)
