"""Threads, signals, forks and exits. Each gets an interpreter of its own, as a fault would crash or hang it."""

import subprocess
import sys
import textwrap

import pytest

PRELUDE = """
import os, signal, sys, threading, time
import numpy as np
import ssjoin

dense = np.random.default_rng(3).random((600_000, 64), np.float32) < 0.5  # Joined at 0.3, it takes minutes.
small = dense[:3000]
"""


def run(code, prelude=PRELUDE):
    script = prelude + textwrap.dedent(code)
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize(
    "call",
    [
        "ssjoin.count(dense, 0.3, filter='allpairs')",
        "ssjoin.self_join(dense, 0, top=1, weights='idf')",
        "ssjoin.Index(small, 0.1).query_each(dense, top=1)",
        "ssjoin.count(iter(lambda: 'text', None), 0.5)",
    ],
)
def test_ctrl_c_ends_the_call_and_its_work(call):
    # That the timer's thread gets to run also shows that the GIL is free.
    run(f"""
        threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {call}
            sys.exit("it was not interrupted")
        except KeyboardInterrupt:
            assert ssjoin.count(["abc", "abc"], 1) == 1
    """)


def test_threads_share_an_index_and_join_side_by_side():
    run("""
        from concurrent.futures import ThreadPoolExecutor
        import pickle

        index, pairs = ssjoin.Index(small, 0.6), ssjoin.count(small, 0.5)

        def work(number):
            id = index.insert([1000 + number])
            assert index.query([1000 + number]) == pickle.loads(pickle.dumps(index)).top([1000 + number]) == [(id, 1)]
            assert index.erase(id) and ssjoin.count(small, 0.5) == pairs
            return id

        assert sorted(ThreadPoolExecutor(6).map(work, range(120))) == list(range(3000, 3120))
    """)


def test_a_fork_while_other_threads_work():
    run("""
        index, pairs = ssjoin.Index(small, 0.6), ssjoin.count(small, 0.5)
        waiting = ssjoin.batches(small, 0.3, size=10)
        next(waiting)

        def work():
            while True:
                ssjoin.count(small, 0.5), index.query_each(small[:200])

        threading.Thread(target=work, daemon=True).start()
        for _ in range(15):
            if os.fork() == 0:
                assert ssjoin.count(small, 0.5) == pairs and index.query([index.insert([3000])]) == [(3000, 1)]
                try:
                    next(waiting)
                except RuntimeError:
                    sys.exit()
                sys.exit("the parent's join went on")
            assert os.wait()[1] == 0
        assert len(next(waiting)) == 10
    """)


def test_exit_with_work_under_way():
    run("""
        index = ssjoin.Index(small, 0.6)
        waiting = ssjoin.batches(dense, 0.3, size=10)
        next(waiting)
        for call in (lambda: ssjoin.count(dense, 0.3), lambda: index.query([1]), lambda: ssjoin.count(["a", "b"], 1)):
            threading.Thread(target=lambda call=call: [call() for _ in iter(int, 1)], daemon=True).start()
        time.sleep(0.3)
    """)


def test_progress_is_drawn_and_may_raise():
    result = run("""
        ssjoin.count(small, 0.5, progress=True)
        try:
            ssjoin.count(dense, 0.3, progress=lambda stage, share: 1 / (stage != "joining"))
        except ZeroDivisionError:
            print("stopped")
    """)
    assert result.stdout == "stopped\n" and "100%" in result.stderr


def test_progress_in_a_notebook_is_one_display():
    result = run("""
        from unittest import mock

        ipython = sys.modules["IPython"] = mock.Mock()
        ssjoin.count(small, 0.5, progress=True)
        ipython.display.display.assert_called_once()
        assert "<progress" in ipython.display.display.call_args.args[0]["text/html"]
    """)
    assert result.stderr == ""


@pytest.mark.parametrize("absent", ["pyarrow polars scipy rdkit", "pyarrow polars scipy rdkit pandas"])
def test_the_other_libraries_are_optional(absent):
    run(
        f"""
        import sys

        class Absent:
            def find_spec(name, path, target=None):
                if name in {absent.split()}:
                    raise ModuleNotFoundError(name)

        sys.meta_path.insert(0, Absent)
        import ssjoin

        assert ssjoin.count(["abc", None, "abc"], 1) == 1
        if "pandas" not in {absent.split()}:
            import pandas

            frame = pandas.DataFrame({{"name": ["abc", None, "abc"]}})
            assert len(ssjoin.drop_duplicates(frame, "name", 1)) == 2
            assert len(ssjoin.merge(frame.astype("string"), frame, "name", 1, how="left")) == 5
        """,
        prelude="",
    )
