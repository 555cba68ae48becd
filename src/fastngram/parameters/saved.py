"""The parameters that `tune` finds, and their file. Given options override saved parameters."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from fastngram.base.docstrings import explains_options
from fastngram.base.errors import InputError
from fastngram.base.options import given_names, set_field
from fastngram.files.input import File, PathName, is_file, name_of, read_lines
from fastngram.files.output import write_file
from fastngram.parameters.total import TotalOptions, TotalParameters
from fastngram.pickles import PickledByName
from fastngram.text.pieces import Pieces
from fastngram.word_errors.options import ErrorOptions

if TYPE_CHECKING:
    from fastngram.word_errors.spelling_filter import FilterSource, Rules

_VERSION = 1
_ALWAYS_SAVED = ("lm_weight", "word_penalty", "weights", "transparent", "case", "floor")


@explains_options
@dataclass(frozen=True)
class Parameters(ErrorOptions, TotalParameters, PickledByName):
    """How scores are combined, and how errors are counted.

    total = first-pass score + lm_weight * log10 P(words) + word_penalty * number of words

    Attributes:
        filter (mapping, optional): For each hypothesis word, other spellings that also count as right.
        floor_covers_oov (bool, default False): Whether the floor also stands for the unknown word of a
            model that has none. It does if the floor was given to `rescore` or `tune`.
        units (str, optional): What the models predict: "words" or "chars", or for emissions "labels" or
            "nemo". "pieces" says that the weights are for use with a tokenizer. Default: the model's own.
        replaces (bool, default False): Whether the weights are for use with `replace`.
        search (mapping, optional): For emissions, the options of the search by their names in `CTCDecoder`.

    Examples:
        >>> fg.Parameters(lm_weight=8, word_penalty=-1).save("tuned.json")
        >>> fg.Parameters.load("tuned.json").lm_weight
        8.0
    """

    filter: Rules = field(default_factory=dict)
    replaces: bool = False
    search: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        for switch in fields(self):
            if isinstance(switch.default, bool) and getattr(self, switch.name) not in (True, False):
                raise TypeError(f"{switch.name} must be true or false")
        if not isinstance(self.filter, Mapping):
            raise TypeError("filter must map each word to a list of its spellings")
        set_field(self, "filter", _rules_of(self.filter, encoding=None))
        set_field(self, "search", _checked_search(self.search))
        super().__post_init__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"search": {}} | state)  # which older pickles lack

    def save(self, path: PathName) -> None:
        """Write the parameters as JSON, for `--params` of `rescore` or `decode`.

        Args:
            path (path): The file to write.
        """
        defaults = Parameters()
        saved = {
            name: value
            for name, value in asdict(self).items()
            if name in _ALWAYS_SAVED or value != getattr(defaults, name)
        }
        write_file(path, [json.dumps({"version": _VERSION} | saved, indent=2).encode(), b"\n"])

    @classmethod
    def load(cls, path: File) -> Parameters:
        """Read what save() or `fastngram tune -o` wrote.

        Args:
            path (path or file): The file to read.

        Returns:
            Parameters: The saved values, and the defaults for all others.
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


def parameters_of(total: TotalOptions, errors: ErrorOptions, encoding: str | None, models: int) -> Parameters:
    """Return the parameters for so many models: those given, then those saved, and then the defaults."""
    saved_names = {saved.name for saved in fields(Parameters)}
    given: dict[str, Any] = {}
    for group in (total, errors):
        given |= {name: getattr(group, name) for name in given_names(group) if name in saved_names}
    if total.tokenizer is not None:
        given.setdefault("units", Pieces.name)
    if "floor" in given:
        given["floor_covers_oov"] = True
    if "filter" in given:
        given["filter"] = _rules_of(errors.filter, encoding)
    if total.params is None and "lm_weight" not in given:
        given["lm_weight"] = [total.lm_weight] * models
    return replace(_saved_parameters(total.params), **given)


def _saved_parameters(params: object) -> Parameters:
    if params is None:
        return Parameters()
    if isinstance(params, Parameters):
        return params
    if not is_file(params):
        raise TypeError("params must be Parameters, such as tune(...).parameters, or their file")
    return Parameters.load(params)


def _checked_search(search: Mapping[str, Any]) -> dict[str, Any]:
    if search != {}:
        from fastngram.parameters.search import SearchOptions  # only emissions pay for importing it

        if is_file(SearchOptions(**search).hotwords):
            raise TypeError("the hotwords of a search must be the phrases themselves")
    return dict(search)


def _rules_of(source: FilterSource, encoding: str | None) -> Rules:
    if source == {}:
        return {}
    from fastngram.word_errors.spelling_filter import read_filter

    return read_filter(source, encoding)
