"""The examples of the README and the manual are run, page by page, on files made from the sample.

Each line of an `output` block must be one that the page's examples print.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import write

import fastngram as fg

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script_of(page):
    """Shell blocks, Python blocks, and the commands in the last column of a table, in their order."""
    steps = []
    for language, code, command in re.findall(
        r"(?ms)^```(sh|python)\n(.*?)^```|\| `(fastngram [^`]*)` \|$", page.read_text(encoding="utf-8")
    ):
        if language == "python":
            steps.append(f'"{sys.executable}" "{write(f"example{len(steps)}.py", code).resolve()}"')
        else:
            steps.append("fastngram demo" * ("demo" in code) if "pip install" in code else code or command)
    return "\n".join(steps)


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(sh|python)", page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_run(page, samples, model_file, cooking, weather):
    refs = (samples / "references.txt").read_text(encoding="utf-8").splitlines()
    for name, lines in {
        "text.txt": cooking + weather,
        "cooking.txt": cooking,
        "weather.txt": weather,
    }.items():
        write(name, lines)
    for name in ("dev", "test"):
        write(f"{name}.ref", refs)
        write(f"{name}.txt", [line.split(" ", 1)[1] for line in refs])
        shutil.copy(samples / "nbest.jsonl", f"{name}.jsonl")
        shutil.copy(samples / "emissions.npz", f"{name}.npz")
    shutil.copy(samples / "vocab.json", ".")
    shutil.copy(model_file, "model.fng")
    script = f'fastngram() {{ "{sys.executable}" -m fastngram "$@"; }}\n{script_of(page)}'
    if "--scheduler" in script:
        pytest.importorskip("distributed")
    done = subprocess.run(["bash", "-e", "-c", script], capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert done.stdout and "Traceback" not in done.stderr
    for shown in re.findall(r"(?ms)^```output\n(.*?)^```", page.read_text(encoding="utf-8")):
        assert set(shown.splitlines()) <= set(done.stdout.splitlines()), done.stdout


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
            headings = (
                re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"))
                if anchor
                else [""]
            )
            assert anchor in [
                h.lower().replace("'", "").replace("?", "").replace(" ", "-") for h in headings
            ], (
                page.name,
                anchor,
            )


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in fg.__all__ + fg.reference.__all__ if f"`{name}" not in text] == []
