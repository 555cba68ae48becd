"""The pipeline gives the same results, and the same first error, on any number of threads."""

import contextlib
import random
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

from fastngram.base.errors import warn
from fastngram.base.pipeline import Pipeline, Task


def after_a_while(number):
    time.sleep(random.Random(number).random() / 500)
    return number


@pytest.mark.parametrize("threads", [1, 2, 16])
def test_a_stage_in_order_sees_every_value_in_order(threads):
    seen = []

    def twice(number):
        seen.append(number)
        return [number] * (number % 3)

    pipeline = Pipeline(range(60)).map(after_a_while).in_order(twice, lambda: seen.append("end")).map(str)
    assert list(pipeline.run(threads)) == [str(number) for number in range(60) for _ in range(number % 3)]
    assert seen == [*range(60), "end"]


@pytest.mark.parametrize("threads", [1, 2, 16])
@pytest.mark.parametrize("first_to_fail", ["items", "start", "finish", "last stage"])
def test_the_earliest_error_is_raised_after_all_earlier_results(threads, first_to_fail):
    def step(name, number):
        if number == (20 if name == first_to_fail else 21):
            raise ValueError(name)
        return after_a_while(number)

    def tasks():
        for number in range(40):
            step("items", number)
            yield Task(lambda number=number: step("start", number), lambda number: [step("finish", number)])

    results = []
    with pytest.raises(ValueError, match=first_to_fail):
        for result in Pipeline.of_tasks(tasks()).map(lambda number: step("last stage", number)).run(threads):
            results.append(result)
    assert results == list(range(20))


@pytest.mark.parametrize("threads", [1, 2, 16])
@pytest.mark.parametrize("fails", [False, True])
def test_warnings_come_from_the_callers_line_in_the_order_of_the_items(threads, fails):
    def items():
        for number in range(30):
            warn(f"making {number}")
            yield number
        warn("the end")

    def work(number):
        warn(f"working on {after_a_while(number)}")
        return 1 / (number - 20) if fails else 0

    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(ZeroDivisionError):
        warnings.simplefilter("always")
        list(Pipeline(items()).map(work).run(threads))
    expected = [f"{step} {number}" for number in range(30) for step in ("making", "working on")]
    assert [str(warning.message) for warning in caught] == (
        expected[:42] if fails else [*expected, "the end"]
    )
    assert {warning.filename for warning in caught} == {__file__}


def test_a_single_batch_gives_no_result_if_the_check_at_the_end_fails():
    results = Pipeline([1]).in_order(lambda number: [number], lambda: 1 / 0).run(1)
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_only_a_few_items_are_taken_ahead():
    items = iter(range(1000))
    results = Pipeline(items).map(str).run(4)
    assert next(results) == "0"
    assert next(items) < 12
    results.close()


def test_no_worker_waits_for_an_item_that_was_cancelled(monkeypatch):
    """The pool can cancel one item while a worker takes the next, which then waits for its turn."""
    submit = ThreadPoolExecutor.submit

    def lose_the_fourth(pool, work, numbered_item):
        return Future() if numbered_item[0] == 3 else submit(pool, work, numbered_item)

    monkeypatch.setattr(ThreadPoolExecutor, "submit", lose_the_fourth)
    results = Pipeline(range(40)).in_order(lambda number: [number]).run(4)
    assert next(results) == 0
    time.sleep(0.05)
    closing = threading.Thread(target=results.close, daemon=True)
    closing.start()
    closing.join(60)
    assert not closing.is_alive()
