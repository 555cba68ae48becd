"""The options of the total, by which hypotheses are ranked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from fastngram.base.errors import OptionError, one_of, real_number
from fastngram.base.options import Form, Section, option
from fastngram.files.input import File, is_file
from fastngram.normalisation import CASES
from fastngram.normalisation.normaliser import NormalisationOptions
from fastngram.text.pieces import Pieces, Tokenizer
from fastngram.text.units import NAMES

if TYPE_CHECKING:
    from fastngram import Parameters

TOKEN_UNITS = ("labels", "nemo")  # of a model over a recogniser's own tokens
_UNITS = (*NAMES, *TOKEN_UNITS)


def _checked_lm_weight(name: str, given: Any) -> float | tuple[float, ...]:
    if is_file(given):
        raise OptionError(f"{name} must be a number; to open a file, use Parameters.load(path)")
    weights = [real_number(name, weight) for weight in (given if isinstance(given, Iterable) else [given])]
    return weights[0] if len(weights) == 1 else tuple(weights)


def _items_of(name: str, given: object) -> Iterable[tuple[str, object]]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must map names to numbers, as {{'~SIL': 0.1}} does")
    return given.items()


def _checked_weights(name: str, given: object) -> dict[str, float]:
    items = _items_of(name, given)
    return {column: real_number(f"the weight of {column}", weight) for column, weight in items}


def _checked_probs(name: str, given: object) -> dict[str, float]:
    items = _items_of(name, given)
    return {word: real_number(f"the probability of {word}", prob, 0, 1) for word, prob in items}


def _checked_units(name: str, units: object) -> object:
    return units if units == Pieces.name else one_of(name, units, _UNITS)


@dataclass(frozen=True)
class TotalParameters(NormalisationOptions):
    """The options of the total that are saved. `Parameters` takes these by position too."""

    _SECTION = Section.TOTAL

    lm_weight: float | Sequence[float] = option(
        1.0,
        "What the model's log10 probability is multiplied by. Give one for each model.",
        form=Form.NUMBERS,
        check=_checked_lm_weight,
        metavar="W",
    )
    word_penalty: float = option(
        0.0,
        "Added to the total for each word. So a positive one is a bonus, and favours longer hypotheses.",
        check=real_number,
    )
    weights: Mapping[str, float] = option(
        {},
        "The weights of the lists' own scores, by name.",
        form=Form.NAMED_NUMBERS,
        check=_checked_weights,
        flags=["--weight"],
        metavar="NAME=W",
        default_in_words="acoustic=1, or else total=1",
    )
    transparent: Mapping[str, float] = option(
        {},
        "Words to hide from the models and the output, each with the probability that it adds.",
        form=Form.NAMED_PROBABILITIES,
        check=_checked_probs,
        metavar="WORD[=P]",
    )
    case: str | None = option(
        None,
        "Lower- or upper-case the text that the models see.",
        details="For emissions, it is detected by default.",
        choices=CASES,
        section=Section.INPUT,
    )
    floor: float = option(
        1e-10,
        "What a probability of zero counts as.",
        details="If it is given, or for emissions, so does the unknown word of a model that has none.",
        check=partial(real_number, least=0, most=1, above=True),
    )
    floor_covers_oov: bool = False
    units: str | None = option(
        None,
        "What the models predict. `labels` and `nemo`, for NeMo's codes of the labels, are for emissions.",
        choices=_UNITS,
        check=_checked_units,
        default_in_words="the model's own",
        section=Section.INPUT,
    )


def lm_weights_of(parameters: TotalParameters) -> list[float]:
    """Return the LM weights as a list, with one for each model."""
    weight = parameters.lm_weight
    return list(weight) if isinstance(weight, Sequence) else [weight]


@dataclass(frozen=True, kw_only=True)
class TotalOptions(TotalParameters):
    """All options of the total, with those that name files."""

    params: Parameters | File | None = option(
        None, "Use the parameters that `tune` saved. Other options override them.", form=Form.FILE
    )
    tokenizer: Tokenizer | None = option(
        None,
        "A SentencePiece model, whose pieces the models predict.",
        form=Form.FILE,
        default_in_words="the model's",
        section=Section.INPUT,
    )


@dataclass(frozen=True, kw_only=True)
class DecodingTotalOptions(TotalOptions):
    """The total of emissions, which has one model with a lighter weight, and no other scores."""

    lm_weight: float = option(
        0.5,
        "What the model's log10 probability is multiplied by.",
        details="It is pyctcdecode's alpha, and `word_penalty` is its beta / ln 10.",
        check=real_number,
    )
