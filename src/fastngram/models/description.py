"""A model's metadata: everything but its vocabulary and its tables."""

from __future__ import annotations

import base64
import copy
import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastngram.normalisation.normaliser import Normaliser, checked_language, checked_steps
from fastngram.text.pieces import Pieces, pieces_of
from fastngram.text.units import WORDS, Units, units_named

QUANTIZED_BITS = 8  # for each weight of a quantised model

# No key of a file says whether its model gives probabilities, so that follows from the name of its method.
# The names are repeated here so that loading a model does not import smoothing/.
METHODS_WITHOUT_PROBABILITIES = ("stupid-backoff",)

_TYPED_KEYS = (
    "units",
    "tokenizer",
    "normalize",
    "language",
    "bos_listed_at_zero",
    "ngrams",
    "has_unknown",
    "has_bos",
    "quantize",
)


class ModelKind(enum.StrEnum):
    """The kinds of model, as files and reports name them."""

    BACKOFF = "backoff"
    COUNTED = "counted"
    PROBING = "kenlm-probing"
    MIXTURE = "mixture"


@dataclass(frozen=True, kw_only=True)
class Description:
    """The metadata that a model's behaviour depends on, and a record of how the model was made."""

    origin: Mapping[str, Any] = field(default_factory=dict)  # the method and so on; only for display
    units: Units = WORDS
    normaliser: Normaliser | None = None
    ngrams: Sequence[int] = ()  # the number of n-grams of each order; empty for a mixture
    has_unknown: bool = True
    has_bos: bool = True  # whether the model's file listed <s>
    gives_probabilities: bool = True
    bos_listed_at_zero: bool = False  # as lmplz lists it, where other toolkits write -99
    is_quantized: bool = False

    def as_json(self, kind: ModelKind) -> dict[str, Any]:
        """Return the description as a file's header holds it."""
        fields = copy.deepcopy(dict(self.origin))
        if self.units is not WORDS:
            fields["units"] = self.units.name
        if isinstance(self.units, Pieces):
            fields["tokenizer"] = base64.b64encode(self.units.proto).decode()
        if self.normaliser is not None:
            fields["normalize"] = self.normaliser.steps
            fields["language"] = self.normaliser.language
        if self.bos_listed_at_zero:
            fields["bos_listed_at_zero"] = True
        if self.ngrams:
            fields["ngrams"] = list(self.ngrams)
        if kind in (ModelKind.BACKOFF, ModelKind.PROBING) or not self.has_unknown:
            fields["has_unknown"] = self.has_unknown
        if not self.has_bos:
            fields["has_bos"] = False
        if self.is_quantized:
            fields["quantize"] = QUANTIZED_BITS
        return fields

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Description:
        """Return the description that a file's header holds."""
        return cls(
            origin={name: value for name, value in fields.items() if name not in _TYPED_KEYS},
            units=_units_in(fields),
            normaliser=_normaliser_in(fields),
            ngrams=list(fields.get("ngrams", ())),
            has_unknown=bool(fields.get("has_unknown", True)),
            has_bos=bool(fields.get("has_bos", True)),
            gives_probabilities=fields.get("smoothing") not in METHODS_WITHOUT_PROBABILITIES,
            bos_listed_at_zero=bool(fields.get("bos_listed_at_zero")),
            is_quantized="quantize" in fields,
        )

    def info(self, kind: ModelKind, order: int, vocab_size: int) -> dict[str, Any]:
        """Return what `Model.info` gives for a model of this description."""
        fields = {name: value for name, value in self.as_json(kind).items() if name != "tokenizer"}
        return {"kind": kind.value, "order": order, "vocab_size": vocab_size} | fields


def _units_in(fields: Mapping[str, Any]) -> Units:
    if "tokenizer" in fields:
        return pieces_of(base64.b64decode(fields["tokenizer"]))
    return units_named(fields.get("units", WORDS.name))


def _normaliser_in(fields: Mapping[str, Any]) -> Normaliser | None:
    if "normalize" not in fields:
        return None
    return Normaliser(
        checked_steps("normalize", fields["normalize"]), checked_language("language", fields["language"])
    )
