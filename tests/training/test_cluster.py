"""Runs on a Dask cluster on the loopback interface."""

import gzip
import json
import os
import signal
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_arpa, write, zipf_text
from nbest_writers import WRITERS

import fastngram as fg
from fastngram.files import input as files
from fastngram.runners import cluster, connection, watch
from fastngram.runners.cluster import DaskRunner
from fastngram.runners.connection import connect

TEXT = zipf_text(1, 3000, words=500)  # "a" is too common for one shard


@pytest.fixture(scope="module")
def client():
    pytest.importorskip("distributed")
    with connect("local", 2, None) as connected:
        yield connected


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "stupid-backoff"])
def test_a_cluster_gives_the_model_in_memory(client, method):
    plain = write("plain", "\ufeff" + "\r\n".join(TEXT[:2000]))
    packed = write("packed", gzip.compress("\n".join(TEXT[2000:]).encode("utf-16")))
    fg.train_to_file(
        [plain, packed], "cluster.arpa", 3, method, min_count=[1, 1, 2], client=client, memory="3M"
    )
    fg.train(TEXT, 3, method, min_count=[1, 1, 2]).save("whole.arpa")
    assert_same_arpa("cluster.arpa", "whole.arpa")


def test_a_cluster_counts_and_names_the_line_of_an_error(client):
    assert dict(fg.count(TEXT, client=client).ngrams()) == dict(fg.count(TEXT).ngrams())
    with pytest.raises(fg.InputError, match="bad, line 3001: byte 0xE9"):
        fg.count(write("bad", "\n".join(TEXT).encode() + b"\ncaf\xe9\n"), client=client, memory="2M")


def test_arrays_reach_the_workers_aligned(client):
    runner = DaskRunner(client)
    tasks = [(runner.broadcast(("x" * size, np.arange(size + 1.0))),) for size in range(16)]
    assert all(runner.fetch(lambda pair: pair[1].flags.aligned, tasks))


def test_a_cluster_rescores(client, model_file, samples):
    lists, model, refs = (
        fg.read_nbest(samples / "nbest.jsonl"),
        fg.load(model_file),
        samples / "references.txt",
    )
    assert fg.rescore(lists, model, 4, refs=refs, client=client) == fg.rescore(lists, model, 4, refs=refs)


@pytest.mark.parametrize("cut", [{"below": 30}, {"best": 0.5}])
def test_a_cluster_selects(client, tokenizer_of, cooking, weather, cut):
    fg.train(cooking, 3, tokenizer=tokenizer_of()).save("pieces.fng")
    records = [json.dumps({"text": text}) for text in cooking + weather]
    files = [write(f"{number}.jsonl", records[number::4]) for number in range(4)]
    select = partial(fg.select, fg.load("pieces.fng"), files, normalize=lambda text: text[1:], **cut)
    assert select("here.jsonl") == select("there.jsonl", client=client)
    assert Path("here.jsonl").read_bytes() == Path("there.jsonl").read_bytes() != b""


def test_the_local_cluster_listens_on_loopback_only(client):
    psutil = pytest.importorskip("psutil")
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = {
        c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}


def test_a_worker_killed_mid_run_changes_nothing(client):
    victim, pid = next(iter(client.run(os.getpid).items()))
    killed = threading.Event()

    def kill_once_it_holds_counts():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not killed.is_set():
            if any(str(key).startswith("count") for key in client.has_what([victim])[victim]):
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.set()

    killer = threading.Thread(target=kill_once_it_holds_counts)
    killer.start()
    fg.train_to_file(write("text", TEXT), "cluster.arpa", 4, client=client, memory="3M")
    assert killed.is_set()
    killer.join()
    fg.train(TEXT, 4).save("whole.arpa")
    assert_same_arpa("cluster.arpa", "whole.arpa")


def test_the_scheduler_option(run, client):
    run("train", write("text", TEXT), "--scheduler", client.scheduler.address, "-o", "model.fng")
    np.testing.assert_allclose(
        fg.load("model.fng").score_batch(TEXT), fg.train(TEXT).score_batch(TEXT), atol=1e-5
    )


@pytest.mark.parametrize("reachable", [True, False])
def test_a_large_compressed_file_is_cut_as_it_is_read(client, monkeypatch, reachable):
    handed, stage_input = [], DaskRunner.stage_input
    monkeypatch.setattr(files, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(
        DaskRunner, "stage_input", lambda *given: handed.append(stage_input(*given)) or handed[-1]
    )
    if not reachable:
        monkeypatch.setattr(DaskRunner, "can_read", lambda *_: False)
    packed = write("packed", gzip.compress("\n".join(TEXT).encode(), 0))
    counts = fg.count(packed, 2, client=client, memory="2M", temp_dir=".")
    assert dict(counts.ngrams()) == dict(fg.count(TEXT, 2).ngrams())
    assert len(handed) > 1 and {isinstance(each, cluster._OnDisk) for each in handed} == {reachable}
    assert os.listdir() == ["packed"]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_cluster_rescores_lists_of_every_format(client, model, cooking, writer):
    lists = {f"u{n}": [(text, -1.0 - k) for k, text in enumerate(cooking[n : n + 3])] for n in range(40)}
    (paths, options), refs = writer(lists), {name: own[1][0] for name, own in lists.items()}
    expected = fg.rescore(fg.stream_nbest(paths, **options), model, refs=refs)
    found = fg.rescore(fg.stream_nbest(paths, **options), model, refs=refs, client=client)
    assert (found.best, found.report) == (expected.best, expected.report)


@pytest.fixture
def small_cluster(client, monkeypatch):
    """Its scheduler runs in this process, and it starts with no workers."""
    import distributed

    monkeypatch.setattr(watch, "PATIENCE", 1.5)
    private = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", memory_limit="1MB", **private
    ) as own:
        yield own


def test_a_scheduler_without_workers_is_named(run, small_cluster):
    arguments = "count", write("text", TEXT), "--scheduler", small_cluster.scheduler_address, "-o", "counts"
    warning, error = run.fails(*arguments).splitlines()
    assert "has no workers" in warning and "`dask worker tcp://127.0.0.1" in error


def test_a_paused_worker_is_named(run, small_cluster, model_file, samples):
    small_cluster.scale(1)
    small_cluster.wait_for_workers(1)
    while "paused" not in str(small_cluster.scheduler.workers):
        time.sleep(0.05)
    arguments = "rescore", model_file, samples / "nbest.jsonl", "--scheduler", small_cluster.scheduler_address
    assert "--memory-limit 0" in run.fails(*arguments)


def test_a_lost_scheduler_is_one_line(spawn, small_cluster):
    process = spawn(
        "count", write("text", TEXT), "--scheduler", small_cluster.scheduler_address, "-o", "counts"
    )
    assert b"no workers" in process.stderr.readline()
    small_cluster.close()
    (line,) = process.communicate(timeout=60)[1].splitlines()
    assert process.returncode == 1 and b"is gone" in line


def test_no_local_cluster_starts_on_a_dask_that_would_listen_everywhere(client, monkeypatch):
    monkeypatch.setattr(connection, "version", lambda _: "2024.8.2")
    with pytest.raises(fg.OptionError, match=r"2024\.9"), connect("local", 1, None):
        pass
