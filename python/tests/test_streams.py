"""`seal_stream` and `unseal_stream`, with files that behave in every way that Python allows."""

import errno
import io
import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

import srfc
from support import FRAME_LEN, flipped, noise

DATA = noise(3 * FRAME_LEN)
SHARDS = srfc.seal(DATA)
on_unix = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals, or pipes that do not block")


def sinks() -> list[io.BytesIO]:
    return [io.BytesIO() for _ in SHARDS]


def sources() -> list[io.BytesIO]:
    return [io.BytesIO(shard) for shard in SHARDS]


class Trickle:
    """Moves only a few bytes in each call, and cannot seek or flush."""

    def __init__(self, data: bytes = b"") -> None:
        self.file = io.BytesIO(data)

    def read(self, size: int) -> bytearray:
        return bytearray(self.file.read(min(size, 999)))

    def write(self, data: bytes) -> int:
        return self.file.write(data[:999])


class Failing(io.BytesIO):
    """Raises `error` from its `after`th byte on."""

    def __init__(self, error: BaseException, after: int, data: bytes = b"") -> None:
        super().__init__(data)
        self.error, self.after = error, after

    def read(self, size: int | None = -1) -> bytes:
        if self.tell() >= self.after:
            raise self.error
        return super().read(size)

    def write(self, data: Any) -> int:
        if self.tell() >= self.after:
            raise self.error
        return super().write(data)


class Answering:
    """Gives the same answer to every call."""

    def __init__(self, answer: object) -> None:
        self.read = self.write = lambda _: answer


def test_real_files_are_flushed_and_left_open(tmp_path: Path) -> None:
    paths = [tmp_path / str(index) for index in range(20)]
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("w+b")) for path in paths]
        assert srfc.seal_stream(io.BytesIO(DATA), files, srfc.Codec("compact")) == len(DATA)
        assert srfc.unseal(path.read_bytes() for path in paths) == DATA
        assert sum(path.stat().st_size for path in paths) < 2.1 * len(DATA)
        for file in files:
            file.seek(0)
        sink = stack.enter_context((tmp_path / "data").open("wb"))
        assert srfc.unseal_stream([None, *files[6:]], sink) == len(DATA)
        assert (tmp_path / "data").read_bytes() == DATA


def test_a_shard_starts_where_its_file_stands() -> None:
    files, sink = [io.BytesIO(b"prefix" + shard) for shard in SHARDS], io.BytesIO()
    for file in files:
        file.seek(6)
    srfc.unseal_stream(files, sink)
    assert sink.getvalue() == DATA


def test_short_reads_and_writes_lose_nothing() -> None:
    files, sink = [Trickle() for _ in SHARDS], Trickle()
    srfc.seal_stream(Trickle(DATA), files)
    srfc.unseal_stream([Trickle(file.file.getvalue()) for file in files[6:]], sink)
    assert sink.file.getvalue() == DATA


def test_a_writer_may_return_nothing_and_keep_what_it_is_given() -> None:
    parts: list[bytes] = []

    class Keeper:
        write = staticmethod(parts.append)

    srfc.unseal_stream(sources(), Keeper())
    assert b"".join(parts) == DATA


def test_shards_flow_through_pipes() -> None:
    def seal(ends: list[int]) -> None:
        with ExitStack() as stack:
            srfc.seal_stream(io.BytesIO(DATA), [stack.enter_context(open(end, "wb", 0)) for end in ends])

    pipes, sink = [os.pipe() for _ in SHARDS], io.BytesIO()
    with ThreadPoolExecutor() as pool, ExitStack() as stack:
        sealing = pool.submit(seal, [pipe[1] for pipe in pipes])
        srfc.unseal_stream([stack.enter_context(open(pipe[0], "rb")) for pipe in pipes], sink)
    sealing.result()
    assert sink.getvalue() == DATA


@on_unix
def test_a_file_that_is_not_ready_is_not_taken_for_ended_or_written() -> None:
    ends = os.pipe()
    for end in ends:
        os.set_blocking(end, False)
    with open(ends[0], "rb", 0) as empty, open(ends[1], "wb", 0) as small:
        with pytest.raises(BlockingIOError):
            srfc.seal_stream(empty, sinks())
        with pytest.raises(BlockingIOError):
            srfc.unseal_stream([empty, *sources()], io.BytesIO())
        with pytest.raises(BlockingIOError):
            srfc.unseal_stream(sources(), small)


@pytest.mark.parametrize("after", [0, 1000])
@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "full"), InterruptedError(), LookupError("own"), KeyboardInterrupt()], ids=repr
)
def test_an_exception_of_a_file_passes_through(error: BaseException, after: int) -> None:
    calls: list[Callable[[], int]] = [
        lambda: srfc.seal_stream(Failing(error, after, DATA), sinks()),
        lambda: srfc.seal_stream(io.BytesIO(DATA), [*sinks()[1:], Failing(error, after)]),
        lambda: srfc.unseal_stream(sources(), Failing(error, after)),
        lambda: srfc.unseal_stream([Failing(error, after, shard) for shard in SHARDS], io.BytesIO()),
    ]
    for call in calls:
        with pytest.raises(type(error)) as caught:
            call()
        assert caught.value is error


@pytest.mark.parametrize("after", [0, 1000])
def test_only_an_oserror_counts_as_a_lost_shard(after: int) -> None:
    def unseal(error: BaseException) -> bytes:
        sink = io.BytesIO()
        srfc.unseal_stream([Failing(error, after, shard) for shard in SHARDS[:6]] + sources()[6:], sink)
        return sink.getvalue()

    assert unseal(OSError(errno.EIO, "a dying disk")) == DATA
    with pytest.raises(KeyboardInterrupt):
        unseal(KeyboardInterrupt())


def test_a_failed_flush_is_an_error() -> None:
    class Unflushable(Trickle):
        def flush(self) -> None:
            raise OSError(errno.ENOSPC, "full")

    with pytest.raises(OSError, match="full"):
        srfc.seal_stream(io.BytesIO(), [Unflushable() for _ in SHARDS])
    with pytest.raises(OSError, match="full"):
        srfc.unseal_stream(sources(), Unflushable())


def test_what_is_written_before_a_failure_is_a_correct_start() -> None:
    sink = io.BytesIO()
    with pytest.raises(srfc.TooFewShardsError, match="frame 1"):
        srfc.unseal_stream([io.BytesIO(flipped(shard, len(shard) // 2)) for shard in SHARDS], sink)
    assert sink.getvalue() == DATA[: FRAME_LEN - 64]


def test_the_shards_of_a_failed_seal_do_not_open() -> None:
    files = sinks()
    with pytest.raises(EOFError):
        srfc.seal_stream(Failing(EOFError(), FRAME_LEN, DATA), files)
    with pytest.raises(srfc.DamagedShardsError, match="cut off"):
        srfc.unseal(file.getvalue() for file in files)


@on_unix
def test_a_signal_stops_a_stream_that_runs_no_python() -> None:
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGALRM, previous)
        endless = stack.enter_context(open("/dev/zero", "rb", 0))
        files = [stack.enter_context(open(os.devnull, "wb", 0)) for _ in SHARDS]
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            srfc.seal_stream(endless, files)


@pytest.mark.parametrize(
    ("source", "sink", "kind", "cause"),
    [
        ("vault.db", io.BytesIO(), TypeError, 'source must be a file opened with "rb", not str'),
        (io.StringIO(), io.BytesIO(), TypeError, "not StringIO"),
        (io.BytesIO(), Path("shard"), TypeError, 'a sink must be a file opened with "wb"'),
        (io.BytesIO(), None, TypeError, "not NoneType"),
        (Answering("text"), io.BytesIO(), TypeError, "the result of read"),
        (Answering(DATA), io.BytesIO(), ValueError, f"returned {len(DATA)} bytes"),
        (io.BytesIO(), Answering(10**6), ValueError, "returned 1000000"),
        (io.BytesIO(), Answering(-1), ValueError, "negative"),
        (io.BytesIO(), Answering(0), OSError, "cannot write shard 0"),
    ],
)
def test_a_wrong_file_names_its_fault(source: Any, sink: Any, kind: type[Exception], cause: str) -> None:
    with pytest.raises(kind, match=cause):
        srfc.seal_stream(source, [sink, *sinks()[1:]])


def test_each_shard_needs_a_file_of_its_own() -> None:
    file = io.BytesIO()
    with pytest.raises(ValueError, match="19 sinks were given, but the code has 20"):
        srfc.seal_stream(io.BytesIO(DATA), sinks()[1:])
    with pytest.raises(ValueError, match="given twice"):
        srfc.seal_stream(io.BytesIO(DATA), [file] * 20)
    with pytest.raises(ValueError, match="given twice"):
        srfc.unseal_stream([file, *sources()], file)
    assert file.getvalue() == b""


def test_true_is_no_count_of_bytes() -> None:
    class Agreeable:
        def write(self, data: bytes) -> bool:
            return True

    with pytest.raises(TypeError, match="number of bytes"):
        srfc.unseal_stream([io.BytesIO(shard) for shard in SHARDS], Agreeable())
