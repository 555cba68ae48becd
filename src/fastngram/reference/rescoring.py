"""Hypothesis totals and word errors."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, product

from fastngram.reference.model import Model
from fastngram.reference.text import split


def hypothesis_total(
    text: str,
    first_pass: float,
    model: Model,
    lm_weight: float = 1.0,
    word_penalty: float = 0.0,
    transparent: Mapping[str, float] | None = None,
    floor: float = 1e-10,
) -> float:
    """Return the total score by which rescoring ranks a hypothesis.

    Args:
        text (str): The words of the hypothesis.
        first_pass (float): Its score in the N-best list.
        model (Model): A reference model.
        lm_weight (float, default 1.0): The weight of the model's log10 probability.
        word_penalty (float, default 0.0): Added for each word that is not transparent.
        transparent (dict of str to float, default None): Words that the model does not see, each with its
            probability.
        floor (float, default 1e-10): The probability that replaces zero, from the model or for a transparent
            word.
    Returns:
        float: first_pass + lm_weight * log10 probability + word_penalty * number of words.
    Examples:
        >>> model = fg.reference.train(["add the salt", "add the oil"], 2, "mle")
        >>> round(fg.reference.hypothesis_total("add the salt", -10.0, model, lm_weight=2.0), 3)
        -10.602
    """
    if transparent is None:
        transparent = {}
    words = [word for word in split(text) if word not in transparent]
    probs = [prob for _, prob in model.token_probs(words)]
    probs += [transparent[word] for word in split(text) if word in transparent]
    lm_score = sum(math.log10(prob if prob > 0 else floor) for prob in probs)
    return first_pass + lm_weight * lm_score + word_penalty * len(words)


def edit_distance(
    ref: Sequence[str], hyp: Sequence[str], spellings: Mapping[str, Sequence[Sequence[str]]] | None = None
) -> int:
    """Return the word edit distance between a reference and a hypothesis.

    Args:
        ref (list of str): The words of the reference.
        hyp (list of str): The words of the hypothesis.
        spellings (dict, default None): For some words of the hypothesis, the alternatives that may replace
            them. Each alternative is a list of words.
    Returns:
        int: The fewest substitutions, deletions and insertions, over every choice of alternatives.
    Examples:
        >>> fg.reference.edit_distance(["add", "the", "salt"], ["add", "oil"])
        2
    """
    if spellings is None:
        spellings = {}
    choices = [spellings.get(word, [[word]]) for word in hyp]
    return min(_levenshtein(ref, list(chain.from_iterable(chosen))) for chosen in product(*choices))


def _edit_counts(ref: Sequence[str], hyp: Sequence[str]) -> tuple[int, int, int]:
    """Return the substitutions, deletions and insertions of the best alignment that the kernel chooses.

    Common words at either end are matched. From the end of the rest, a deletion is taken if it can be, and
    else an insertion if it is cheaper than a substitution would be.
    """
    while ref and hyp and ref[0] == hyp[0]:
        ref, hyp = ref[1:], hyp[1:]
    while ref and hyp and ref[-1] == hyp[-1]:
        ref, hyp = ref[:-1], hyp[:-1]
    substitutions = deletions = insertions = 0
    while ref and hyp:
        if _levenshtein(ref[:-1], hyp) + 1 == _levenshtein(ref, hyp):
            deletions += 1
            ref = ref[:-1]
        elif _levenshtein(ref, hyp[:-1]) < _levenshtein(ref[:-1], hyp[:-1]):
            insertions += 1
            hyp = hyp[:-1]
        else:
            substitutions += ref[-1] != hyp[-1]
            ref, hyp = ref[:-1], hyp[:-1]
    return substitutions, deletions + len(ref), insertions + len(hyp)


def _levenshtein(ref: Sequence[str], hyp: Sequence[str]) -> int:
    distance: dict[tuple[int, int], int] = {}  # at [i, j], between ref[:i] and hyp[:j]
    for i in range(len(ref) + 1):
        for j in range(len(hyp) + 1):
            if i == 0 or j == 0:
                distance[i, j] = i + j
                continue
            substitution_cost = 0 if ref[i - 1] == hyp[j - 1] else 1
            distance[i, j] = min(
                distance[i - 1, j] + 1,  # a deletion
                distance[i, j - 1] + 1,  # an insertion
                distance[i - 1, j - 1] + substitution_cost,
            )
    return distance[len(ref), len(hyp)]


def errors_along(lists: Sequence[Sequence[tuple[float, float, int]]], step: float) -> int:
    """Return the word errors at one point of a MERT line search. A tie goes to the earlier hypothesis.

    Args:
        lists (list of list of tuple): For each utterance, its hypotheses as (intercept, slope, errors).
        step (float): The point on the line. A hypothesis has the total intercept + step * slope.
    Returns:
        int: The summed errors of each utterance's best hypothesis.
    Examples:
        >>> lists = [[(0.0, -1.0, 2), (-1.0, 0.0, 0)]]
        >>> fg.reference.errors_along(lists, 0.5), fg.reference.errors_along(lists, 2.0)
        (2, 0)
    """
    all_errors = 0
    for hypotheses in lists:
        totals = [intercept + step * slope for intercept, slope, _ in hypotheses]
        _, _, errors = hypotheses[totals.index(max(totals))]
        all_errors += errors
    return all_errors
