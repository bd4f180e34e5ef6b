"""The package makes and reads the bytes that every release is pinned to."""

import doctest
import io
import os
import re
import subprocess
import tomllib
from pathlib import Path
from typing import Any

import pytest
from blake3 import blake3

import srfc
from support import FRAME_LEN, REPOSITORY, noise

DATA = REPOSITORY / "tests/data"
# As in tests/container/format.rs.
RELEASED = {
    "format-1/default": 1000,
    "format-1/binary-full-random": 3000,
    "format-1/three-frames": 70_000,
    "format-1/empty": 0,
    "format-2/compact": 1000,
    "format-2/binary-full-random": 3000,
    "format-2/two-frames": 70_000,
    "format-2/empty": 0,
    "format-2/refreshed": 1000,
}


def vectors() -> dict[str, list[tuple[int, str]]]:
    """The lengths and hashes for each code. tests/codec/vectors.rs says how they are made."""
    found: dict[str, list[tuple[int, str]]] = {}
    for name in ["vectors.txt", "compact-vectors.txt"]:
        for line in (DATA / name).read_text().splitlines():
            code, length, digest = line.rsplit(" ", 2)
            found.setdefault(code, []).append((int(length), digest))
    return found


def codec_of(code: str) -> srfc.Codec:
    name, field, precode = code.split()
    forms: dict[str, Any] = {"field": field, "precode": precode}
    if name == "default,random,seed=7":
        return srfc.Codec(graph="random", seed=7, **forms)
    if shape := re.fullmatch(r"(compact,)?k=(\d+),n=(\d+),spied_nodes=1", name):
        compact, k, n = bool(shape[1]), int(shape[2]), int(shape[3])
        return srfc.Codec("paper", message_shards=k, total_shards=n, spied_repairs=0, compact=compact, **forms)
    return srfc.Codec(name, **forms)


@pytest.mark.parametrize(("code", "cases"), vectors().items(), ids=list(vectors()))
def test_raw_shards_have_the_pinned_hashes(code: str, cases: list[tuple[int, str]]) -> None:
    codec = codec_of(code)
    for length, digest in cases:
        stream = memoryview(blake3().digest(length + codec.randomness_len(length)))
        shards = codec.encode(stream[:length], randomness=stream[length:])
        minted = [codec.repair(index, shards) for index in [600, 601, 65_535]]
        assert blake3(b"".join(shards + minted)).hexdigest() == digest, length
        assert codec.decode(shards, length) == stream[:length]


@pytest.mark.parametrize(("name", "length"), RELEASED.items())
def test_the_shard_files_of_each_release_open(name: str, length: int) -> None:
    shards = [path.read_bytes() for path in (DATA / name).iterdir()]
    sink = io.BytesIO()
    assert srfc.unseal_stream(map(io.BytesIO, shards[1:]), sink) == length
    assert srfc.unseal(shards) == sink.getvalue() == blake3().digest(length)


@pytest.mark.skipif("SRFC_COMMAND" not in os.environ, reason="SRFC_COMMAND does not name the srfc command")
@pytest.mark.parametrize("compact", [False, True])
def test_the_command_and_the_package_read_each_other(tmp_path: Path, compact: bool) -> None:
    def run(*arguments: str | Path, data: bytes = b"") -> bytes:
        command = [os.environ["SRFC_COMMAND"], *arguments]
        return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout

    data, ours, theirs = noise(2 * FRAME_LEN), tmp_path / "ours", tmp_path / "theirs"
    shards = srfc.seal(data, srfc.Codec(compact=compact))
    ours.mkdir()
    for index in range(6, 20):
        (ours / f"shard-{index:04}.srfc").write_bytes(shards[index])
    assert run("join", ours, "--out", "-") == data
    run("repair", ours)
    assert (ours / "shard-0000.srfc").read_bytes() == shards[0]

    run("split", "-", "--out", theirs, *["--compact"] * compact, data=data)
    files = [path.read_bytes() for path in sorted(theirs.glob("*.srfc"))]
    assert srfc.unseal(files[6:]) == data
    assert files[0][:40] == shards[0][:40], "the headers name different codes"


def test_the_version_is_that_of_the_library() -> None:
    assert srfc.__version__ == tomllib.loads((REPOSITORY / "Cargo.toml").read_text())["package"]["version"]


def test_the_examples_in_the_manual_run(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("vault.db").write_bytes(noise(1000))
    examples = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text("utf-8"), re.DOTALL)
    exec("".join(examples), {})
    assert Path("copy.db").read_bytes() == noise(1000)
    assert doctest.testmod(srfc).failed == 0
