"""The reports of `train`, `count` and `info` on a model or on counts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from fastngram.base.display import Fields, percent, shown
from fastngram.cli import printing

_SHOWN_ONLY_BY_INFO = ("kind", "has_unknown", "has_bos", "bos_listed_at_zero")
_BY_ORDER = ("discounts", "discount_ratios", "weights")  # the parameters that have a row for each order
_NAMES_OF_DISCOUNTS = {1: ["D"], 3: ["D1", "D2", "D3+"]}


def _labelled_by_order(name: str, rows: list[list[float]]) -> list[list[object]]:
    """Return the rows of a parameter, each labelled with its order."""
    labelled: list[list[object]] = []
    for order, row in enumerate(rows, 1):
        labels = _NAMES_OF_DISCOUNTS.get(len(row)) if name == "discounts" else None
        values = dict(zip(labels, row, strict=True)) if labels else row
        labelled.append([f"order {order}: {shown(values)}"])
    return labelled


def _summary(info: Mapping[str, Any]) -> list[str]:
    """Return a one-line description of a mixture's component."""
    method = info.get("smoothing") or info["kind"]
    return [f"{method}, order {info['order']}, {info['vocab_size']:,} words"]


def all_fields(info: Mapping[str, Any], as_json: bool) -> Fields:
    """Return the fields of an info() result, with its "training" entries moved to the top level.

    A text report also moves the smoothing parameters there. A JSON report keeps the nested entries as well.
    """
    if as_json:
        return {**info, **info.get("training", {})}
    fields = {name: value for name, value in info.items() if name not in ("training", "parameters")}
    fields |= info.get("training", {})
    for name, value in info.get("parameters", {}).items():
        fields[name] = _labelled_by_order(name, value) if name in _BY_ORDER else value
    if "oov_rate" in fields:
        fields["oov_rate"] = percent(100 * fields["oov_rate"])
    if "models" in fields:
        fields["models"] = [_summary(model) for model in fields["models"]]
    return fields


def report_written(output: str, info: Mapping[str, Any], as_json: bool) -> None:
    """Print the report on a new file. A text report omits internals, and unused cut-offs and fallbacks."""
    fields = dict(all_fields(info, as_json))
    if not as_json:
        for name in _SHOWN_ONLY_BY_INFO:
            fields.pop(name, None)
        if max(info.get("min_count", [1])) == 1:
            fields.pop("min_count", None)
        if not fields.get("fallback_orders"):
            fields.pop("fallback_orders", None)
    printing.report(printing.written(output, as_json) | fields, as_json, aside=output == "-")
