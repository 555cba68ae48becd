"""The settings of a decoding: those given, then those that `tune` saved, and then the defaults."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from fastngram.automata.hotwords import Phrases, phrases_of
from fastngram.base.columns import HOTWORDS
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.options import given_names
from fastngram.parameters.saved import Parameters, parameters_of
from fastngram.parameters.search import PRUNING_NAMES, SearchOptions
from fastngram.parameters.total import TotalOptions, lm_weights_of
from fastngram.word_errors.options import ErrorOptions

ONE_MODEL_ONLY = (
    f"emissions are decoded with one model, and without {flag('--replace')}, {flag('--transparent')} "
    f"or {flag('--weight', keyword='weights')}; for several models, give their mixture"
)


class Settings(NamedTuple):
    parameters: Parameters
    search: SearchOptions
    phrases: Phrases  # of its hotwords

    def search_to_save(self) -> dict[str, Any]:
        """Return what `Parameters.search` needs to repeat the search. The hotword weight is a column's."""
        saved = {name: getattr(self.search, name) for name in PRUNING_NAMES}
        if self.search.blank is not None:
            saved["blank"] = (
                self.search.blank if isinstance(self.search.blank, str) else int(self.search.blank)
            )
        if self.search.closed_vocabulary:
            saved["closed_vocabulary"] = True
        if _have_weights(self.phrases):
            default = self.search.hotword_weight
            saved["hotwords"] = {text: default if own is None else own for text, own in self.phrases.items()}
        elif self.phrases:
            saved["hotwords"] = list(self.phrases)
        return saved


def settings_of(
    total: TotalOptions, search: SearchOptions, errors: ErrorOptions, encoding: str | None = None
) -> Settings:
    """Return the settings that some options describe, with the hotwords read from any file."""
    parameters = parameters_of(total, errors, encoding, models=1)
    has_other_scores = parameters.transparent or parameters.weights.keys() - {HOTWORDS}
    if parameters.replaces or has_other_scores or len(lm_weights_of(parameters)) != 1:
        raise OptionError(ONE_MODEL_ONLY)
    given = {name: getattr(search, name) for name in given_names(search)}
    search = replace(_saved_search(parameters), **given)
    return Settings(parameters, search, phrases_of(search.hotwords, encoding))


def _have_weights(phrases: object) -> bool:
    return isinstance(phrases, Mapping) and any(weight is not None for weight in phrases.values())


def _saved_search(parameters: Parameters) -> SearchOptions:
    """Return the saved search. The weight of the hotwords' column scales any weights of their own."""
    search = SearchOptions(**parameters.search)
    if HOTWORDS not in parameters.weights:
        return search
    scale = parameters.weights[HOTWORDS]
    if not _have_weights(search.hotwords):
        return replace(search, hotword_weight=scale)
    phrases = phrases_of(search.hotwords)
    return replace(search, hotwords={text: own and own * scale for text, own in phrases.items()})
