"""What train, count and info say of a model or of counts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from fastngram.base.display import Fields, percent, shown
from fastngram.cli import printing

_FOR_INFO_ALONE = ("kind", "has_unknown", "has_bos", "bos_listed_at_zero")
_BY_ORDER = ("discounts", "discount_ratios", "weights")  # the parameters that have a row for each order
_NAMES_OF_DISCOUNTS = {1: ["D"], 3: ["D1", "D2", "D3+"]}


def _labelled(name: str, rows: list[list[float]]) -> list[list[object]]:
    """Return the rows of a parameter, each after its order."""
    labelled: list[list[object]] = []
    for order, row in enumerate(rows, 1):
        labels = _NAMES_OF_DISCOUNTS.get(len(row)) if name == "discounts" else None
        values = dict(zip(labels, row, strict=True)) if labels else row
        labelled.append([f"order {order}: {shown(values)}"])
    return labelled


def _summary(info: Mapping[str, Any]) -> list[str]:
    """Return one line on a model inside a mixture."""
    method = info.get("smoothing") or info["kind"]
    return [f"{method}, order {info['order']}, {info['vocab_size']:,} words"]


def all_fields(info: Mapping[str, Any], as_json: bool) -> Fields:
    """Return an `info`, with what it says of the training text at the top level.

    Text has the method's parameters there too. JSON also keeps the nested forms.
    """
    if as_json:
        return {**info, **info.get("training", {})}
    fields = {name: value for name, value in info.items() if name not in ("training", "parameters")}
    fields |= info.get("training", {})
    for name, value in info.get("parameters", {}).items():
        fields[name] = _labelled(name, value) if name in _BY_ORDER else value
    if "oov_rate" in fields:
        fields["oov_rate"] = percent(100 * fields["oov_rate"])
    if "models" in fields:
        fields["models"] = [_summary(model) for model in fields["models"]]
    return fields


def report_written(output: str, info: Mapping[str, Any], as_json: bool) -> None:
    """Print the report on a new file. As text it leaves out the internals, and what did not happen."""
    fields = dict(all_fields(info, as_json))
    if not as_json:
        for name in _FOR_INFO_ALONE:
            fields.pop(name, None)
        if max(info.get("min_count", [1])) == 1:
            fields.pop("min_count", None)
        if not fields.get("fallback_orders"):
            fields.pop("fallback_orders", None)
    printing.report(printing.written(output, as_json) | fields, as_json, aside=output == "-")
