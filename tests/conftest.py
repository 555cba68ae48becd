import gzip
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import mapped_as_on_windows
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

import fastngram as fg
from fastngram import sample
from fastngram.cli.group import cli

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("brief", settings.get_profile("quick"), max_examples=6, phases=[Phase.generate])
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=500, derandomize=False)
settings.load_profile("quick")
mapped_as_on_windows.install()


@pytest.fixture(scope="session")
def data():
    """The folder of third-party data, which is not part of the project."""
    if not os.environ.get("FASTNGRAM_TEST_DATA"):
        pytest.skip("FASTNGRAM_TEST_DATA is not set")
    return Path(os.environ["FASTNGRAM_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def samples():
    return Path(sample.__file__).parent


@pytest.fixture(scope="session")
def cooking(samples):
    return (samples / "cooking.txt").read_text(encoding="utf-8").splitlines()


@pytest.fixture(scope="session")
def weather(samples):
    return (samples / "weather.txt").read_text(encoding="utf-8").splitlines()


@pytest.fixture(scope="session")
def model(cooking, weather):
    return fg.train(cooking + weather, order=3)


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "sample.fng"
    model.save(path)
    return path


@pytest.fixture(scope="session")
def kenlm():
    return pytest.importorskip("kenlm")


@pytest.fixture(scope="session")
def tokenizer_of(cooking):
    """Trains a small SentencePiece model with some options of its trainer."""
    sentencepiece = pytest.importorskip("sentencepiece")
    trained = {}

    def train(**options):
        if repr(options) not in trained:
            settings = {"vocab_size": 300, "minloglevel": 2, "num_threads": 1} | options
            proto = io.BytesIO()
            sentencepiece.SentencePieceTrainer.train(
                sentence_iterator=iter(cooking), model_writer=proto, **settings
            )
            trained[repr(options)] = sentencepiece.SentencePieceProcessor(model_proto=proto.getvalue())
        return trained[repr(options)]

    return train


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONWARNDEFAULTENCODING", raising=False)  # a command would show Dask's warnings


@pytest.fixture
def probing_file():
    """One of KenLM's, which can be mapped."""
    packed = Path(__file__).parent / "storage/kenlm_files/pruned-probing.bin.gz"
    Path("probing.bin").write_bytes(gzip.decompress(packed.read_bytes()))
    return Path("probing.bin")


@pytest.fixture
def replaces_mapped_files(monkeypatch):
    """For a test of what can happen only where a mapped file can be replaced."""
    if os.name == "nt":
        pytest.skip("Windows does not replace a mapped file")
    monkeypatch.setattr(mapped_as_on_windows, "is_on", False)


@pytest.fixture
def case():
    """Copies a folder of cases/ to where the test runs, with a small model as otters.arpa."""

    def copy(name):
        cases = Path(__file__).parent / "cases"
        shutil.copytree(cases / name, ".", dirs_exist_ok=True)
        shutil.copy(cases / "models/otters.arpa", ".")

    return copy


class Runner:
    """Runs commands in this process."""

    def __call__(self, *arguments, status=0, input=None):
        result = CliRunner().invoke(cli, list(map(str, arguments)), input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments):
        """The report, but for what it says was read, which is kept as `read_as`."""
        report = json.loads(self(*arguments, "--json").stdout, parse_constant=pytest.fail)
        self.read_as = report.pop("read_as", None)
        return report

    def fails(self, *arguments, status=1):
        result = self(*arguments, status=status)
        assert not result.stdout
        return result.stderr


@pytest.fixture
def run():
    return Runner()


@pytest.fixture
def spawn():
    """Starts a command as a process of its own."""

    def start(*arguments, env=None, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-m", "fastngram", *map(str, arguments)]
        return subprocess.Popen(command, env=os.environ | (env or {}), **pipes | options)

    return start
