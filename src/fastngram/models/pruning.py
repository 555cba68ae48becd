"""Pruning by relative entropy (Stolcke, "Entropy-based Pruning of Backoff Language Models", 1998).

If the n-gram hw is pruned, w joins the words that back off after h. With the masses of leftovers.py, the old
and new back-off weights and the relative entropy are:

    old(h)  = mass(h) / lower_mass(h)
    new(h)  = (mass(h) + P(w|h)) / (lower_mass(h) + P(w|h'))
    entropy = P(h) * (P(w|h) * log(P(w|h) / (new(h) * P(w|h'))) + mass(h) * log(old(h) / new(h)))

The n-gram's loss is the relative rise in the model's own perplexity, exp(entropy) - 1.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastngram.base.arrays import F32, F64, Bools, exp10, offsets_of
from fastngram.base.errors import OptionError, real_number, whole_number
from fastngram.base.keywords import checks_keywords
from fastngram.base.progress import Phase, tracked
from fastngram.models.backoff import BackoffModel
from fastngram.models.leftovers import TINY, backoff_weights, leftovers, sum_by
from fastngram.models.model import Model, id_model_of
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, BackoffArrays
from fastngram.tables.levels import has_successors, in_spelling_order, subset


@checks_keywords
def prune(model: Model, threshold: float | None = None, *, size: int | None = None) -> Model:
    """Return a smaller back-off model, by relative-entropy pruning (Stolcke, 1998). Unigrams are all kept.

    Give either `threshold` or `size`.

    Args:
        model (Model): Any model that has an ARPA form, except `stupid-backoff`. A mixture is merged first.
        threshold (float, optional): Drop each n-gram whose removal alone would raise the model's perplexity
            on its own distribution by less than this fraction.
        size (int, optional): Keep this many n-grams, unigrams included: the n-grams whose removal would raise
            that perplexity most.

    Returns:
        Model: The pruned model, with new back-off weights. The given model is not changed.

    Raises:
        OptionError: If both or neither of `threshold` and `size` are given, or `size` is below the number of
            unigrams.
        InputError: If the model does not give probabilities, or cannot list its n-grams.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil", "heat the oil"], order=2)
        >>> model.info()["ngrams"]
        [8, 8]
        >>> fg.prune(model, size=11).info()["ngrams"]
        [8, 3]
    """
    if (threshold is None) == (size is None):
        raise OptionError("give either a threshold or a size to prune to")
    unpruned = id_model_of(model)
    unpruned.require_probabilities("pruning")
    arrays = unpruned.backoff_form(None)
    with Phase("sorting the n-grams"):
        pruner = _Pruner(arrays)

    if size is None:
        threshold = real_number("threshold", threshold, 0)
        keep = [losses >= threshold for losses in pruner.losses()]
        limit = {"threshold": float(threshold)}
    else:
        unigram_count = arrays.sizes()[0]
        size = whole_number("size (unigrams are never pruned)", size, unigram_count)
        keep = _with_largest_losses(pruner.losses(), size - unigram_count)
        limit = {"size": int(size)}

    origin = {**unpruned.description.origin, "pruned": limit}
    description = replace(unpruned.description, origin=origin)
    with Phase("finding the new back-off weights"):
        pruned = pruner.pruned(keep)
    return Model(BackoffModel.of(pruned, description))


class _Pruner:
    """The pruning of one back-off model, held in spelling order. Each list has an item for each level."""

    def __init__(self, arrays: BackoffArrays) -> None:
        self._vocab = arrays.vocab
        self._has_unknown = arrays.has_unknown
        self._levels, old_rows = in_spelling_order(arrays.levels, arrays.vocab.words.to_list())
        self._log_probs: list[F32] = []
        self._backoffs: list[F32] = []
        for weights, rows in zip(arrays.weights, old_rows, strict=True):
            reordered = weights[rows]
            self._log_probs.append(reordered[:, LOG_PROB])
            self._backoffs.append(reordered[:, BACKOFF])
        self._fill_in_placeholders()
        self._probs = [exp10(log_probs) for log_probs in self._log_probs]
        self._leftovers = leftovers(self._levels, self._probs, self._backoffs)

    def _fill_in_placeholders(self) -> None:
        """Give each placeholder the probability that backing off gives it."""
        for n, level in enumerate(self._levels[1:], 1):
            backed_off = self._backoffs[n - 1][level.history] + self._log_probs[n - 1][level.suffix]
            is_placeholder = np.isnan(self._log_probs[n])
            self._log_probs[n] = np.where(is_placeholder, np.minimum(backed_off, 0), self._log_probs[n])

    def losses(self) -> list[F64]:
        """Return the loss of each n-gram, for each order from 2.

        A loss is raised to that of any longer n-gram that needs this n-gram as its history or suffix.
        """
        joint_probs = self._probs[0].copy()  # P(hw) for each n-gram of the current level
        joint_probs[self._vocab.bos] = joint_probs[self._vocab.eos]  # sentences start as often as they end
        losses = {}  # by level
        for n, level in enumerate(tracked("weighing n-grams", self._levels[1:]), 1):
            history_probs = joint_probs[level.history]
            entropy = history_probs * self._entropy_given_history(n)
            losses[n] = np.maximum(np.expm1(entropy), 0)
            joint_probs = history_probs * self._probs[n]

        for n in reversed(range(2, len(self._levels))):
            np.maximum.at(losses[n - 1], self._levels[n].history, losses[n])
            np.maximum.at(losses[n - 1], self._levels[n].suffix, losses[n])
        return list(losses.values())

    def _entropy_given_history(self, n: int) -> F64:
        """Return entropy / P(h) for each n-gram hw of level n."""
        level = self._levels[n]
        probs = self._probs[n]
        lower_probs = self._probs[n - 1][level.suffix]
        mass = np.maximum(self._leftovers.masses[n - 1], TINY)[level.history]
        lower_mass = self._leftovers.lower_masses[n - 1][level.history]

        log_old_backoff = np.log(mass / lower_mass)
        log_new_backoff = np.log((mass + probs) / (lower_mass + lower_probs))
        log_prob_ratio = np.log(np.maximum(probs, TINY) / np.maximum(lower_probs, TINY))
        entropy: F64 = probs * (log_prob_ratio - log_new_backoff)  # the term of w itself
        entropy += mass * (log_old_backoff - log_new_backoff)  # the term of the words that back off already
        return entropy

    def pruned(self, keep_from_bigrams: list[Bools]) -> BackoffArrays:
        """Return the model with only the unigrams and the chosen rows, and new back-off weights."""
        keep = [np.ones(len(self._vocab), bool), *keep_from_bigrams]
        levels = subset(self._levels, keep)
        kept_probs = [probs[rows] for probs, rows in zip(self._probs, keep, strict=True)]
        new_backoffs = backoff_weights(levels, kept_probs, self._masses_after_pruning(keep))

        weights = []
        for n, kept in enumerate(keep):
            # A history that lost all its successors gets the log weight 0. If it had none, its weight stays.
            had_successors = has_successors(self._levels, n)[kept]
            without_successors = np.where(had_successors, 0, self._backoffs[n][kept])
            backoffs = np.where(has_successors(levels, n), new_backoffs[n], without_successors)
            weights.append(np.stack((self._log_probs[n][kept], backoffs), axis=1))
        return BackoffArrays(self._vocab, levels, weights, self._has_unknown)

    def _masses_after_pruning(self, keep: list[Bools]) -> list[F64]:
        """Return mass(h) of each history that is kept: its old mass, plus that of its pruned n-grams."""
        masses = []
        for n, old_mass in enumerate(self._leftovers.masses):
            pruned_probs = np.where(keep[n + 1], 0, self._probs[n + 1])
            lost_mass = sum_by(self._levels[n + 1].history, pruned_probs, len(old_mass))
            masses.append((old_mass + lost_mass)[keep[n]])
        return masses


def _with_largest_losses(losses: list[F64], count: int) -> list[Bools]:
    """Return, for each order, which n-grams are among the `count` with the largest losses.

    A tie goes to the lower order, so that a history or suffix is kept before its n-gram. Within an order,
    spelling decides.
    """
    all_losses = np.concatenate([np.empty(0), *losses])
    largest_first = np.argsort(-all_losses, kind="stable")
    keep = np.zeros(len(all_losses), bool)
    keep[largest_first[:count]] = True
    offsets = offsets_of(np.array([len(of_order) for of_order in losses], np.int64))
    return [keep[start:end] for start, end in pairwise(offsets)]
