"""The charts that --plot draws."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import OptionError, one_of
from fastngram.files.output import open_output
from fastngram.smoothing import METHODS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.typing import LineStyleType

    from fastngram.documents.cuts import Selected
    from fastngram.em.fitting import WeightFit
    from fastngram.rescoring.tuning import Tuned
    from fastngram.word_errors.calibration import Calibration

_Row: TypeAlias = Mapping[str, Any]  # one model's line in the table of `compare`

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_COLOURS = 10  # in Matplotlib's cycle, which names them C0 to C9
_MARKERS = "osD^v<>ph"  # one for each smoothing method
_DASH_DOT_DOT = (0, (6, 1, 1, 1, 1, 1))
_LONG_DASHES = (0, (8, 3))
_LINE_STYLES: tuple[LineStyleType, ...] = ("-", "--", ":", "-.", _DASH_DOT_DOT, _LONG_DASHES)
_STYLE: dict[Any, object] = {
    "text.parse_math": False,  # a file's name may have dollar signs
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_CURVE_POINTS = 1000
_HISTOGRAM_BINS = 60


def check(path: str | None) -> None:
    """Raise OptionError if the chart could not be drawn. Commands call this before they start their work."""
    if path is None:
        return
    _format_of(path)
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise OptionError(
            "--plot needs Matplotlib; install it with `pip install 'fastngram[plot]'`"
        ) from None


def _format_of(path: str) -> str:
    _, extension = os.path.splitext(path)
    name = extension.removeprefix(".").lower()
    return one_of("picture format", name or "png", _FORMATS)


@contextlib.contextmanager
def _panels(path: str, count: int) -> Iterator[list[Axes]]:
    """Yield a row of panels to draw in, and then write the chart to `path`."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack some characters of a name
        figure = Figure(figsize=(4.2 * count + 1.4, 3.4), layout="constrained")
        figure.subplots(1, count)
        yield figure.axes
        with open_output(path) as file:
            figure.savefig(file, format=_format_of(path), dpi=200)


def _legend_beside(axes: Axes, lines: Sequence[Line2D], labels: Sequence[str]) -> None:
    # Matplotlib would drop a label that starts with an underscore, so the labels are filled in afterwards.
    blanks = [" "] * len(labels)
    legend = axes.legend(lines, blanks, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label.encode(errors="backslashreplace").decode())


# mix


def weight_fit(path: str, fit: WeightFit, names: Sequence[str]) -> None:
    """Draw the perplexity, and the weight of each named model, against the iteration."""
    with _panels(path, 2) as (perplexity_panel, weight_panel):
        perplexity_panel.plot(fit.history, "k.-", label="fitted text")
        if fit.eval_history:
            perplexity_panel.plot(fit.eval_history, "k.--", label="held-out text")
        perplexity_panel.set(xlabel="iteration", ylabel="perplexity")
        perplexity_panel.legend()

        lines = []
        for model, weights in enumerate(fit.weight_history.T):
            # Each time that the colours run out, the next line style starts.
            round_of_colours, colour = divmod(model, _COLOURS)
            line_style = _LINE_STYLES[round_of_colours % len(_LINE_STYLES)]
            lines += weight_panel.plot(weights, color=f"C{colour}", linestyle=line_style)
        _legend_beside(weight_panel, lines, names)
        weight_panel.set(xlabel="iteration", ylabel="weight", ylim=(0, None))

        for panel in (perplexity_panel, weight_panel):
            panel.locator_params(axis="x", integer=True)


# tune


def tuning(path: str, tuned: Tuned, names: Sequence[str]) -> None:
    """Draw the error rate against each named model's weight, the word penalty and each fitted weight."""
    report = tuned.report
    assert report is not None
    labels = [f"LM weight of {name}" for name in names] + ["word penalty"]
    labels += [f"weight of {name}" for name in tuned.fitted]
    fitted_weights = [tuned.parameters.weights[name] for name in tuned.fitted]
    best_values = np.hstack([tuned.parameters.lm_weight, tuned.parameters.word_penalty, fitted_weights])
    with _panels(path, len(labels)) as panels:
        for parameter, panel in enumerate(panels):
            best = best_values[parameter]
            values = _values_to_draw(best_values, parameter, is_lm_weight=parameter < len(names))
            steps, errors = tuned.curves[parameter]
            rates = 100 * errors[steps.searchsorted(values)] / max(report.words, 1)
            panel.plot(values, rates, "k", linewidth=1, label="rescored")
            if report.first_pass_wer is not None:
                panel.axhline(report.first_pass_wer, color="grey", linestyle="--", label="first pass")
            panel.plot(best, report.wer, "o", color="C3", label=f"best: {best:g}")
            panel.set(xlabel=labels[parameter], ylabel="CER (%)" if report.unit == "char" else "WER (%)")
            panel.legend()


def _values_to_draw(best_values: F64, parameter: int, *, is_lm_weight: bool) -> F64:
    """Return the x values for one parameter's curve, which lie around its best value."""
    best = best_values[parameter]
    radius = max(2 * np.abs(best_values).max(), 1)
    lowest = min(0, 2 * best) if is_lm_weight else best - radius
    values: F64 = np.linspace(lowest, best + radius, _CURVE_POINTS)
    return values


# rescore, decode and wer


def calibration(path: str, found: Calibration | None) -> None:
    """Draw a reliability diagram (word accuracy against confidence), and a histogram of the confidences."""
    if found is None:
        raise OptionError(
            "--plot charts how good the word confidences are, so it needs both those and references (--ref)"
        )
    confidence, accuracy, words = np.array(found.bins).T
    with _panels(path, 2) as (accuracy_panel, count_panel):
        accuracy_panel.plot([0, 1], [0, 1], color="grey", linestyle="--", label="calibrated")
        accuracy_panel.plot(confidence, accuracy, "o-", label="these words", clip_on=False)
        accuracy_panel.set(xlabel="confidence", ylabel="share that are right", xlim=(0, 1), ylim=(0, 1))
        accuracy_panel.legend()
        bin_starts = np.minimum(np.floor(10 * confidence), 9) / 10
        count_panel.bar(bin_starts, words, width=0.1, align="edge", edgecolor="white")
        count_panel.set(xlabel="confidence", ylabel="words", xlim=(0, 1))


# select


def selection(path: str, result: Selected) -> None:
    """Draw a histogram of the documents' values on a logarithmic axis, and the selection threshold."""
    from matplotlib.ticker import LogFormatter

    values = result.values[np.isfinite(result.values) & (result.values > 0)]
    with _panels(path, 1) as (panel,):
        if len(values):
            counts, edges = np.histogram(np.log10(values), _HISTOGRAM_BINS)
            panel.stairs(counts, 10**edges, fill=True)
        if result.cut is not None:
            panel.axvline(result.cut, color="C3", label=f"cut at {result.cut:.4g}: {result.kept:,} kept")
            panel.legend()
        panel.set(xscale="log", xlabel=result.measure.replace("_", " "), ylabel="documents")
        panel.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.5)))
        panel.xaxis.set_major_formatter("{x:,g}")


# compare


def comparison(path: str, rows: Sequence[_Row], rate: str) -> None:
    """Draw the perplexity and the error rate, in a colour for each method. `rate` is the error rate's name.

    They are drawn against the training size, with a line style for each order. With only one size, they are
    drawn against the order. OOVs are left out, because the methods give them very different probabilities.
    """
    by_size = len(_distinct(rows, "sentences")) > 1
    x_field = "sentences" if by_size else "order"
    methods = list(dict.fromkeys(row["smoothing"] for row in rows))
    style_of_order: dict[int, LineStyleType] = {}
    if by_size:
        highest_first = reversed(_distinct(rows, "order"))
        style_of_order = dict(zip(highest_first, cycle(_LINE_STYLES)))
    y_labels = {"perplexity_excluding_oov": "perplexity, excluding OOVs", "wer": f"{rate} (%)"}
    y_fields = [field for field in y_labels if field in rows[0]]

    with _panels(path, len(y_fields)) as panels:
        for panel, y_field in zip(panels, y_fields, strict=True):
            for line in _lines(rows, x_field):
                x = np.array([row[x_field] for row in line], float)
                y = np.array([row[y_field] for row in line], float)  # None becomes NaN, which is not drawn
                line_style = style_of_order.get(line[0]["order"], "-")
                panel.plot(x, y, linestyle=line_style, **_method_style(line[0]["smoothing"], methods))
            panel.set_xscale("log" if by_size else "linear")
            ticks = _distinct(rows, x_field)
            panel.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
            if y_field != "wer":
                _use_log_scale_if_wide(panel)
            elif rows[0]["first_pass_wer"] is not None:
                _draw_first_pass(panel, rows[0]["first_pass_wer"])
            panel.minorticks_off()
            panel.set(xlabel="training sentences" if by_size else "order", ylabel=y_labels[y_field])
        _comparison_legend(panels[-1], methods, style_of_order)


def _draw_first_pass(panel: Axes, rate: float) -> None:
    panel.axhline(rate, color="grey", linewidth=1)
    panel.text(0.02, rate, "first pass", color="grey", va="bottom", transform=panel.get_yaxis_transform())
    panel.margins(y=0.12)


def _distinct(rows: Sequence[_Row], field: str) -> list[int]:
    """Return the values that a field takes, in rising order."""
    return sorted({row[field] for row in rows})


def _lines(rows: Sequence[_Row], x_field: str) -> list[list[_Row]]:
    """Return the rows of each line from left to right. A line has one method, and one order or size."""
    fixed_field = "order" if x_field == "sentences" else "sentences"
    lines: dict[tuple[str, int], list[_Row]] = {}
    for row in sorted(rows, key=lambda row: row[x_field]):
        key = (row["smoothing"], row[fixed_field])
        lines.setdefault(key, []).append(row)
    return list(lines.values())


def _method_style(method: str, methods_drawn: list[str]) -> dict[str, Any]:
    """Return Matplotlib's keywords for a method, whose colour and marker are the same in every chart."""
    number = METHODS.index(method)
    # Hollow markers of several sizes stay visible where lines meet.
    size = 5 + 5 * methods_drawn.index(method) / len(methods_drawn)
    return {"color": f"C{number}", "marker": _MARKERS[number], "markersize": size, "markerfacecolor": "none"}


def _use_log_scale_if_wide(panel: Axes) -> None:
    """Make the y axis logarithmic if the highest value is more than five times the lowest."""
    from matplotlib.ticker import LogLocator, StrMethodFormatter

    lowest, highest = panel.dataLim.intervaly
    if lowest > 0 and highest > 5 * lowest:
        panel.set_yscale("log")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _comparison_legend(panel: Axes, methods: list[str], style_of_order: Mapping[int, LineStyleType]) -> None:
    from matplotlib.lines import Line2D

    samples = [Line2D([], [], linestyle="", **_method_style(method, methods)) for method in methods]
    labels = list(methods)
    for order, line_style in style_of_order.items():
        samples.append(Line2D([], [], color="black", linestyle=line_style))
        labels.append(f"order {order}")
    _legend_beside(panel, samples, labels)
