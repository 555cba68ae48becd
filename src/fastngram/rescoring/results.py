"""The result of rescoring or decoding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fastngram.base.display import aligned
from fastngram.lists.words import Word
from fastngram.parameters.saved import Parameters
from fastngram.pickles import PickledByName

if TYPE_CHECKING:
    from fastngram import Report
    from fastngram.base.typing import MaybeNone


@dataclass(frozen=True, repr=False)
class Rescored(PickledByName):
    """The result of `rescore`.

    Attributes:
        parameters (Parameters): How the scores were combined.
        utterances (int): The number of lists.
        hypotheses (int): The number of entries in all lists.
        tokens (int): The words and `</s>` of all hypotheses, without transparent words, in the first model's
            units.
        log10_prob (list of float): Each model's log10 probability of all hypotheses.
        oov (list of int): Each model's number of OOV tokens.
        report (Report or None): The word errors, if there are references.
        best (dict): Each utterance's new 1-best by id, unless the 1-best was written to a file.
        model_tokens (list of int): Each model's number of tokens, in its own units.
        words (mapping): With `confidences`, the `Word`s of each 1-best by id, with times and confidences.

    Examples:
        >>> model = fg.train(["add the salt"], order=2, smoothing="witten-bell")
        >>> result = fg.rescore(fg.NBest([["at the salt", "add the salt"]], [[0, 0]], ids=["u1"]), model)
        >>> result.best, result.hypotheses, result.oov
        ({'u1': 'add the salt'}, 2, [1])
    """

    parameters: Parameters
    utterances: int
    hypotheses: int
    tokens: int
    log10_prob: list[float]
    oov: list[int]
    report: Report | MaybeNone
    best: dict[str, str]
    model_tokens: list[int] = field(default_factory=list, kw_only=True)
    words: Mapping[str, list[Word]] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        return aligned(rescored_fields(self))

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """The pickles of format version 2 have one number of tokens for all models, and no words."""
        vars(self).update({"model_tokens": [fields["tokens"]] * len(fields["oov"]), "words": {}} | fields)


def has_oracle(result: Rescored) -> bool:
    """Say whether the oracle had a choice. In decoding, it has none unless lists were made."""
    return not result.parameters.search or result.hypotheses > result.utterances


def rescored_fields(result: Rescored) -> dict[str, object]:
    """Return the lines of a text report: the errors if there are references, the weights, and the size."""
    search = result.parameters.search
    fields = (
        result.report._lines(is_decoding=bool(search), has_oracle=has_oracle(result)) if result.report else {}
    )
    fields["LM weight"] = result.parameters.lm_weight
    fields["word penalty"] = result.parameters.word_penalty
    if result.parameters.weights:
        fields["weights"] = dict(result.parameters.weights)
    if search:
        fields["search"] = (
            "beam {beam}, beam threshold {beam_threshold:g}, label threshold {label_threshold:g}".format(
                **search
            )
        )
    if (cost := getattr(result, "search_cost", None)) is not None:
        fields["search cost"] = f"{cost:.2f} ms on one core for a second of audio, at 50 frames a second"
    fields["utterances"] = result.utterances
    return fields | ({"hypotheses": result.hypotheses} if has_oracle(result) else {})
