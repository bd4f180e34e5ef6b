"""Threads and processes."""

import io
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import srfc
from support import FRAME_LEN, HEADERS_LEN, noise

CODEC = srfc.Codec()
DATA = noise(2 * FRAME_LEN)
RAW, SEALED = CODEC.encode(DATA), srfc.seal(DATA)


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Another thread does `work` again and again."""
    done = threading.Event()

    def repeat() -> None:
        while not done.is_set():
            work()
            time.sleep(0)

    with ThreadPoolExecutor() as pool:
        running = pool.submit(repeat)
        try:
            yield
        finally:
            done.set()
        running.result()


CALLS: dict[str, Callable[[], object]] = {
    "encode": lambda: CODEC.encode(DATA),
    "decode": lambda: CODEC.decode(RAW, len(DATA)),
    "repair": lambda: CODEC.repair(0, RAW),
    "seal": lambda: srfc.seal(DATA),
    "unseal": lambda: srfc.unseal(SEALED),
    "seal_stream": lambda: srfc.seal_stream(io.BytesIO(DATA), [io.BytesIO() for _ in SEALED]),
    "unseal_stream": lambda: srfc.unseal_stream(map(io.BytesIO, SEALED), io.BytesIO()),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_releases_the_gil(name: str) -> None:
    """With so long an interval, the other thread runs only if this one lets go."""
    turns: list[None] = []
    interval = sys.getswitchinterval()
    CALLS[name]()
    sys.setswitchinterval(1000)
    try:
        with meanwhile(lambda: turns.append(None)):
            turns.clear()
            deadline = time.monotonic() + 20
            while not turns and time.monotonic() < deadline:
                CALLS[name]()
            assert turns
    finally:
        sys.setswitchinterval(interval)


def test_threads_share_a_codec() -> None:
    def round_trip(seed: int) -> bool:
        data = noise(20_000 + seed, seed)
        shards = dict(enumerate(CODEC.encode(data)))
        del shards[seed % 20]
        return CODEC.decode(shards, len(data)) == srfc.unseal(srfc.seal(data, CODEC)) == data

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(round_trip, range(64)))


def test_data_that_changes_while_it_is_sealed_still_opens() -> None:
    data = bytearray(len(DATA))

    def scribble() -> None:
        data[::1000] = bytes([data[0] ^ 1]) * len(data[::1000])

    with meanwhile(scribble):
        sets = [srfc.seal(data) for _ in range(10)]
    assert all(set(srfc.unseal(shards)) <= {0, 1} for shards in sets)


def hidden_zeros() -> list[bytes]:
    """Bytes that come from the randomness of three calls, and from nothing else."""
    raw = [codec.encode(bytes(6000))[0] for codec in [CODEC, srfc.Codec("compact")]]
    return [shard[:32] for shard in [*raw, srfc.seal(bytes(6000))[0][HEADERS_LEN + 8 :]]]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_each_child_of_a_fork_has_randomness_of_its_own() -> None:
    seen = hidden_zeros()
    context = multiprocessing.get_context("fork")
    for _ in range(2):
        with context.Pool(1) as pool:
            seen += pool.apply(hidden_zeros)
    seen += hidden_zeros()
    assert len(set(seen)) == 12


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_fork_in_the_middle_of_a_call_does_not_hang() -> None:
    with meanwhile(lambda: srfc.unseal(srfc.seal(DATA))):
        for _ in range(10):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                shards = pool.apply_async(srfc.seal, [b"child"]).get(60)
                assert pool.apply_async(srfc.unseal, [shards]).get(60) == b"child"


def test_codecs_and_exceptions_cross_to_other_processes() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(CODEC.decode, RAW, len(DATA)).result() == DATA
        with pytest.raises(srfc.TooFewShardsError, match="9 more"):
            pool.submit(srfc.unseal, SEALED[:1]).result()


def test_a_program_can_exit_while_a_daemon_thread_is_in_a_stream() -> None:
    program = """
import io, srfc, threading, time
class Slow:
    def read(self, size):
        time.sleep(0.001)
        return b"x"
threading.Thread(target=srfc.seal_stream, args=(Slow(), [io.BytesIO() for _ in range(20)]), daemon=True).start()
time.sleep(0.1)
"""
    for _ in range(5):
        assert subprocess.run([sys.executable, "-c", program], timeout=60, check=False).returncode == 0
