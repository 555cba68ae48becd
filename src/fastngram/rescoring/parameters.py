"""How scores are combined, and the file that `tune` saves that in."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from fastngram.base.errors import InputError, OptionError, one_of, real_number
from fastngram.files.input import File, PathName, is_file, name_of, read_lines
from fastngram.files.output import write_file
from fastngram.normalisation.case import CASES
from fastngram.pickles import PickledByName
from fastngram.text.pieces import Pieces
from fastngram.text.units import units_named
from fastngram.word_errors.normalisation import Normalisation
from fastngram.word_errors.spelling_filter import Rules, read_filter

_VERSION = 1
_ALWAYS_SAVED = ("lm_weight", "word_penalty", "weights", "transparent", "case", "floor")


@dataclass(frozen=True)
class Parameters(PickledByName):
    """total = first-pass score + lm_weight * log10 P(words) + word_penalty * number of words.

    Attributes:
        lm_weight: A number, or with several models one for each.
        word_penalty: Added for each word, so a positive one is a bonus.
        weights: Of the lists' own score columns, by name. By default `acoustic` has 1, or else `total`.
        transparent: Words to hide from the models and the output, each with the probability that it adds.
        case: "lower" or "upper", to fold the text that the models see.
        floor: What a probability of zero counts as.
        floor_covers_oov: Whether the floor also stands for the unknown word of a model that has none. It
            does if the floor was given to `rescore` or `tune`.
        units: "words" or "chars", for the models; by default those that each remembers. "pieces" says that
            the weights are for use with a tokenizer.
        filter: For the report: other spellings of hypothesis words.
        ignore_case: For the report: fold both sides.
        ignore_punctuation: For the report: drop punctuation on both sides.
        cer: For the report: count characters.
        replaces: Whether the weights are for use with `replace`.
    """

    lm_weight: float | Sequence[float] = 1.0
    word_penalty: float = 0.0
    weights: Mapping[str, float] = field(default_factory=dict)
    transparent: Mapping[str, float] = field(default_factory=dict)
    case: str | None = None
    floor: float = 1e-10
    floor_covers_oov: bool = False
    units: str | None = None
    filter: Rules = field(default_factory=dict)
    ignore_case: bool = False
    ignore_punctuation: bool = False
    cer: bool = False
    replaces: bool = False

    def __post_init__(self) -> None:
        if is_file(self.lm_weight):
            raise OptionError("lm_weight must be a number; to open a file, use Parameters.load(path)")
        if self.case is not None:
            one_of("case", self.case, CASES)
        if self.units not in (None, Pieces.name):
            units_named(str(self.units))
        for name in ("floor_covers_oov", "ignore_case", "ignore_punctuation", "cer", "replaces"):
            if getattr(self, name) not in (True, False):
                raise TypeError(f"{name} must be true or false")
        if not isinstance(self.filter, Mapping):
            raise TypeError("filter must map each word to a list of its spellings")
        for name in ("weights", "transparent"):
            if not isinstance(getattr(self, name), Mapping):
                raise TypeError(f"{name} must map names to numbers, as {{'~SIL': 0.1}} does")
        lm_weights = [real_number("lm_weight", weight) for weight in self._lm_weights]
        plain = {
            "lm_weight": lm_weights[0] if len(lm_weights) == 1 else tuple(lm_weights),
            "word_penalty": real_number("word_penalty", self.word_penalty),
            "weights": {name: real_number(f"the weight of {name}", w) for name, w in self.weights.items()},
            "transparent": {
                word: real_number(f"the probability of {word}", p, 0, 1)
                for word, p in self.transparent.items()
            },
            "floor": real_number("floor", self.floor, 0, 1, above=True),
            "filter": read_filter(self.filter),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @property
    def _lm_weights(self) -> list[float]:
        weight: Any = self.lm_weight
        return list(weight if isinstance(weight, Iterable) else [weight])

    @property
    def _normalisation(self) -> Normalisation:
        return Normalisation(self.filter, self.ignore_case, self.ignore_punctuation, self.cer)

    def save(self, path: PathName) -> None:
        """Write the parameters as JSON, for `fastngram rescore --params`.

        Args:
            path: The file to write.
        """
        saved = {name: value for name, value in asdict(self).items() if value or name in _ALWAYS_SAVED}
        write_file(path, [json.dumps({"version": _VERSION} | saved, indent=2).encode(), b"\n"])

    @classmethod
    def load(cls, path: File) -> Parameters:
        """Read what save() or `fastngram tune -o` wrote.

        Args:
            path: A path or an open file.
        """
        text = read_lines(path, None, "the parameters that `fastngram tune` saves").to_lines()
        try:
            saved = json.loads(text)
            if saved.pop("version", _VERSION) > _VERSION:
                raise ValueError("it is from a newer fastngram")
            return cls(**saved)
        except (AttributeError, OverflowError, RecursionError, TypeError, ValueError) as error:
            raise InputError(
                f"{name_of(path)}: not usable as parameters ({error}); save them with `fastngram tune -o`"
            ) from None
