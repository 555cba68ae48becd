"""The README's chart, drawn from the tables of the performance page."""

from __future__ import annotations

from pathlib import Path

# Each label, and how its row starts.
SPEEDS = {
    "Text to a binary model, 2 cores": "Text to saved binary model",
    "Text to ARPA, 2 cores": "Text to ARPA, 2 cores",
    "Scoring text in a batch": "`score_batch`, held-out text",
    "Scoring 10-best lists": "`score_batch`, LibriSpeech",
    "A file of lists to the 1-best": "File to 1-best, a million hypotheses, JSON Lines with `",
    "Sifting documents": "`select`",
    "Scoring one sentence a call": "One `score(sentence)`",
    "Scoring one word a call": "`BaseScore` on our file",
}
OURS, THEIRS = "#0072b2", "#999999"


def draw(page: Path) -> None:
    from matplotlib.figure import Figure

    rows = [line.strip("| ").split(" | ") for line in page.read_text().splitlines() if line.startswith("| ")]

    def cell(start: str, column: int, against: str = "") -> float:
        row = next(row for row in rows if row[0].startswith(start) and against in "".join(row[2:3]))
        return float(row[column].split()[0].rstrip("x"))

    figure = Figure(figsize=(10, 3), layout="constrained")
    speed, size = figure.subplots(1, 2, width_ratios=(5, 4))
    bars = speed.barh(list(SPEEDS), [cell(start, 4) for start in SPEEDS.values()], color=OURS)
    speed.bar_label(bars, fmt="{:.1f}x", padding=3)
    speed.axvline(1, color=THEIRS)
    speed.set_title("Times as fast as KenLM (one thread, unless noted)", fontsize=10)
    sizes = {
        "KenLM, probing": cell("The same", 3, "build_binary probing"),
        "KenLM, trie": cell("Size of the binary", 3),
        "fastngram": cell("Size of the binary", 1),
        "KenLM, 8-bit trie": cell("Size with", 3),
        "fastngram, 8-bit": cell("Size with", 1),
    }
    bars = size.barh(
        list(sizes), list(sizes.values()), color=[THEIRS if "KenLM" in name else OURS for name in sizes]
    )
    size.bar_label(bars, fmt="{:.0f} MB", padding=3)
    size.set_title("Size of the 5-gram model", fontsize=10)
    for axes in (speed, size):
        axes.invert_yaxis()
        axes.margins(x=0.15)
        axes.set_xticks([])
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    speed.set_xticks([1], ["KenLM"])
    figure.savefig(page.with_suffix(".png"), dpi=110)
