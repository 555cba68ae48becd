"""The arguments that `rescore` and `tune` share."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from fastngram.base.columns import LM
from fastngram.base.errors import OptionError, real_number
from fastngram.files.input import is_file, with_errors
from fastngram.lists.confidences import posterior_scale_for
from fastngram.rescoring.pairing import References
from fastngram.rescoring.parameters import Parameters
from fastngram.rescoring.scored_lists import WordOptions
from fastngram.rescoring.total import Total
from fastngram.text.pieces import chosen_units
from fastngram.word_errors.spelling_filter import read_filter


def total_from(arguments: Mapping[str, Any]) -> Total:
    """Return the total. What is given goes before saved parameters, and those before the defaults."""
    names = [field.name for field in dataclasses.fields(Parameters)]
    given = {name: arguments[name] for name in names if arguments.get(name) is not None}
    units = chosen_units(arguments["units"], arguments["tokenizer"])
    if units is not None:
        given["units"] = units.name
    if "floor" in given:
        given["floor_covers_oov"] = True
    if "filter" in given:
        given["filter"] = read_filter(given["filter"], _encoding_from(arguments))
    if arguments["replace"] is not None:
        given["replaces"] = True
    parameters = dataclasses.replace(_saved_parameters(arguments.get("params")), **given)
    if parameters.replaces and arguments["replace"] is None:
        raise OptionError("these parameters were tuned with --replace; give the same model for it again")

    total = Total.of(arguments["model"], arguments["replace"], parameters, units)
    models = len(total.models)
    if "lm_weight" not in given and arguments.get("params") is None:
        return total.with_parameters(lm_weight=[1.0] * models)
    weights = len(parameters._lm_weights)
    if weights != models:
        raise OptionError(f"there are {weights} LM weights for {models} models; give one for each")
    return total


def references_from(arguments: Mapping[str, Any]) -> References:
    encoding = _encoding_from(arguments)
    return References(arguments["refs"], arguments["ref_format"], encoding, arguments["allow_missing"])


def word_options_from(arguments: Mapping[str, Any], total: Total, format: str | None) -> WordOptions | None:
    """Return how to give words with their times and confidences, or None if they are not wanted."""
    scale = arguments["posterior_scale"]
    shift = arguments["frame_shift"]
    if not arguments["confidences"] and format != "ctm":
        if scale is not None or shift is not None:
            raise OptionError(
                "--posterior-scale and --frame-shift need --confidences, or a CTM as the output"
            )
        return None
    lm_weight = sum(total.parameters._lm_weights) + total.parameters.weights.get(LM, 0)
    return WordOptions(
        posterior_scale_for(scale, lm_weight),
        None if shift is None else real_number("frame_shift", shift, 0, above=True),
    )


def _encoding_from(arguments: Mapping[str, Any]) -> str | None:
    return with_errors(arguments["encoding"], arguments["encoding_errors"])


def _saved_parameters(params: object) -> Parameters:
    if params is None:
        return Parameters()
    if isinstance(params, Parameters):
        return params
    if not is_file(params):
        raise TypeError("params must be Parameters, such as tune(...).parameters, or their file")
    return Parameters.load(params)
