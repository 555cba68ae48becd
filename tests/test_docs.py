"""The examples of the README and the manual are run, page by page, on files made from the sample.

An `output` block is all that the example before it prints, but for any lines where it has `...`.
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
BETWEEN_STEPS = "next-step"


def script_of(page):
    """Shell blocks, Python blocks, and the commands in the last column of a table, in their order.

    Also the output blocks, by the number of the step that they follow.
    """
    steps, outputs = [], {}
    for language, code, command in re.findall(
        r"(?ms)^```(sh|python|output)\n(.*?)^```|\| `(fastngram [^`]*)` \|$", page.read_text(encoding="utf-8")
    ):
        if language == "output":
            outputs[len(steps) - 1] = code
        elif language == "python":
            steps.append(f'"{sys.executable}" "{write(f"example{len(steps)}.py", code).resolve()}"')
        else:
            steps.append("fastngram demo" * ("demo" in code) if "pip install" in code else code or command)
    return f"\necho {BETWEEN_STEPS}\n".join(steps), outputs


def assert_shows(page, shown, printed):
    pattern = "".join(r"(.*\n)+" if line == "..." else re.escape(line) + r"\n" for line in shown.splitlines())
    assert re.fullmatch(pattern, printed), f"{page.name} shows\n{shown}for\n{printed}"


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
    steps, outputs = script_of(page)
    script = f'fastngram() {{ "{sys.executable}" -m fastngram "$@"; }}\n{steps}'
    if "--scheduler" in script:
        pytest.importorskip("distributed")
    done = subprocess.run(["bash", "-e", "-c", script], capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert done.stdout and "Traceback" not in done.stderr
    printed = done.stdout.split(f"{BETWEEN_STEPS}\n")
    for step, shown in outputs.items():
        assert_shows(page, shown, printed[step])


def test_the_python_examples_pass_mypy():
    pytest.importorskip("mypy")
    for page in PAGES:
        for number, code in enumerate(
            re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text(encoding="utf-8"))
        ):
            write(f"examples/{page.stem.replace('-', '_')}_{number}.py", code)
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--ignore-missing-imports",
        "--follow-imports=silent",
        "examples",
    ]
    environment = os.environ | {"MYPYPATH": str(ROOT / "src")}
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr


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
