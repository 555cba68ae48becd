"""Other platforms: the portable twins that FASTNGRAM_PORTABLE=1 selects, and Windows's integers."""

import os
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).parent
SCORING = [
    "tables",
    "scoring",
    "models",
    "smoothing",
    "storage",
    "mixing",
    "compat",
    "release",
    "text/test_text.py",
]
SCRIPT = """
import hashlib, pathlib, sys, numpy as np, fastngram as fg
sys.path.append(sys.argv[1])
import mapped_as_on_windows; mapped_as_on_windows.install()
from fastngram.strings.spans import Spans

def show(*arrays):
    print(hashlib.md5(b"".join(map(bytes, arrays))).hexdigest())

random = np.random.default_rng(0)
noise = random.choice(np.r_[:256, 8:15, 31:34].astype("u1"), 200_000).tobytes()
words = Spans.from_lines(noise).words()[0]
assert len(words) > 5000
show(words.starts, words.ends)
show(fg.fit_weights(random.random((5000, 7)) ** 6).weights)
text = (random.zipf(1.3, (20_000, 12)) % 3000).astype(str).tolist()
for method in ("kneser-ney", "witten-bell", "plus-delta"):
    fg.train(text[::2], 5, method).save(f"{method}.fng")
    model = fg.load(f"{method}.fng")
    scores = model.token_scores(text).log10, model.score_batch(text[:9] * 9)
    show(pathlib.Path(f"{method}.fng").read_bytes(), *scores)
decoder = fg.CTCDecoder(["", " ", *"0123456789"], model)
show(decoder.nbest([4 * random.normal(size=(300, 12)).astype(kind) for kind in "fd"]).columns["acoustic"])
print(sum(name.endswith("_avx2") for name in sys.modules))
"""


def output_of(*arguments, portable):
    environment = os.environ | {"FASTNGRAM_PORTABLE": portable}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=environment,
        capture_output=True,
        text=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout.splitlines()


def test_both_paths_give_the_same_bytes():
    fastest, portable = (output_of("-c", SCRIPT, TESTS, portable=setting) for setting in "01")
    assert fastest[:-1] == portable[:-1]
    assert portable[-1] == "0"


def test_the_scoring_tests_pass_on_the_portable_path():
    others = "test_exports or test_pruning or thread_count or never_crashes"
    options = "-q", "-x", "-p", "no:cacheprovider", "--hypothesis-profile=brief", "-k", f"not ({others})"
    assert (
        " passed"
        in output_of("-m", "pytest", *options, *(TESTS / name for name in SCORING), portable="1")[-1]
    )


def test_the_demo_runs_with_the_32_bit_default_integer_of_windows():
    script = (
        f"import sys; sys.path.append({str(TESTS)!r}); import narrow_integers;"
        "from fastngram.__main__ import main; main()"
    )
    assert any("rescored WER" in line for line in output_of("-c", script, "demo", portable="0"))
