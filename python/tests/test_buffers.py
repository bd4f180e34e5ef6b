"""Any buffer goes in as it lies, and results are made without a copy."""

import array
import ctypes
import mmap
import subprocess
import sys
from typing import Any

import numpy as np
import pytest

import srfc
from support import noise

CODEC = srfc.Codec()
DATA = noise(4800)
TABLE = np.frombuffer(DATA, dtype=np.float64).reshape(20, 30)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")


def mapped() -> mmap.mmap:
    memory = mmap.mmap(-1, len(DATA))
    memory.write(DATA)
    return memory


BUFFERS: dict[str, Any] = {
    "bytearray": bytearray(DATA),
    "unaligned": memoryview(DATA)[1:],
    "strided": memoryview(DATA)[::3],
    "reversed": memoryview(DATA)[::-1],
    "words": array.array("I", DATA),
    "mmap": mapped(),
    "ctypes": (ctypes.c_uint16 * 2400).from_buffer_copy(DATA),
    "scalar": ctypes.c_double(1.5),
    "table": TABLE,
    "transposed": TABLE.T,
    "no rows": TABLE[:0],
    "big-endian": np.frombuffer(DATA, dtype=">u4"),
    "records": np.frombuffer(DATA, dtype=[("OK", "u4"), ("Other", "f4")]),
    "empty": bytearray(),
}


@pytest.mark.parametrize("name", BUFFERS)
def test_a_buffer_stands_for_its_bytes(name: str) -> None:
    expected = memoryview(BUFFERS[name]).tobytes()
    assert srfc.unseal(srfc.seal(BUFFERS[name])) == expected
    assert CODEC.decode(CODEC.encode(BUFFERS[name]), len(expected)) == expected


@pytest.mark.parametrize("dtype", ["O", [("number", "u4"), ("name", "O")]])
def test_an_array_of_objects_is_refused(dtype: Any) -> None:
    objects: Any = np.zeros(3, dtype=dtype)
    with pytest.raises(TypeError, match="addresses"):
        srfc.seal(objects)


def test_a_buffer_is_let_go_after_a_failure_too() -> None:
    shard = bytearray(b"junk")
    with pytest.raises(srfc.DamagedShardsError):
        srfc.unseal([shard])
    shard.clear()


def test_a_shard_cannot_be_resized_once_it_is_taken() -> None:
    first = bytearray(CODEC.encode(DATA)[0])

    class Meddler(list[bytearray]):
        def __iter__(self) -> Any:
            yield first
            first.clear()

    with pytest.raises(BufferError):
        CODEC.decode(Meddler(), len(DATA))


def with_room(mebibytes: int, setup: str, call: str) -> str:
    """Runs `call` in a process that may grow by only so much after `setup`. Returns its last words."""
    script = f"""
import resource, srfc
codec, size = srfc.Codec(), 12 << 20
{setup}
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + ({mebibytes} << 20),) * 2)
try:
    {call}
except MemoryError as error:
    print(error)
"""
    return subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, check=True).stdout


@on_linux
@pytest.mark.parametrize(
    ("result", "setup", "call"),
    [
        (40, "data = bytearray(size)", "codec.encode(data)"),
        (40, "data = memoryview(bytes(size)).cast('I')", "srfc.seal(data)"),
        (12, "shards = [bytearray(codec.shard_len(size))] * 20", "codec.decode(shards, size)"),
        (12, "shards = srfc.seal(bytes(size))", "srfc.unseal(shards)"),
    ],
)
def test_a_call_needs_memory_for_its_result_alone(result: int, setup: str, call: str) -> None:
    assert with_room(result + 5, setup, call) == ""
    assert "cannot allocate" in with_room(result - 5, setup, call)


@on_linux
def test_a_stream_may_be_longer_than_memory() -> None:
    setup = "import mmap; source, sinks = mmap.mmap(-1, size), [open('/dev/null', 'wb') for _ in range(20)]"
    assert with_room(5, setup, "print(srfc.seal_stream(source, sinks))") == f"{12 << 20}\n"
