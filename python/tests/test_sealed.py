"""`seal` and `unseal`."""

import io
from collections.abc import Callable
from typing import Any

import pytest

import srfc
from support import FRAME_LEN, HEADERS_LEN, PROFILES, flipped, noise

DATA = noise(FRAME_LEN + 1000)
SHARDS = srfc.seal(DATA)


def through_files(shards: list[bytes]) -> bytes:
    sink = io.BytesIO()
    srfc.unseal_stream(map(io.BytesIO, shards), sink)
    return sink.getvalue()


Unseal = Callable[[list[bytes]], bytes]
both_ways = pytest.mark.parametrize("unseal", [srfc.unseal, through_files])


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("length", [0, 1, FRAME_LEN - 65, FRAME_LEN - 64, FRAME_LEN - 63])
def test_data_comes_back_after_losses(profile: str, length: int) -> None:
    codec, data = srfc.Codec(profile), noise(length)
    shards = srfc.seal(data, codec)
    assert [type(shard) for shard in shards] == [bytes] * codec.total_shards
    assert srfc.unseal(reversed(shards[2:])) == data


def test_shards_come_in_any_collection() -> None:
    assert srfc.unseal([None, *SHARDS[1:], SHARDS[3]]) == srfc.unseal(dict(enumerate(SHARDS))) == DATA
    assert srfc.unseal(set(SHARDS)) == srfc.unseal(bytearray(shard) for shard in SHARDS) == DATA


@both_ways
def test_bad_shards_are_passed_over(unseal: Unseal) -> None:
    bad = [b"", b"junk", flipped(SHARDS[2], 500), SHARDS[3][:-9], SHARDS[4] + b"more", srfc.seal(b"other")[5]]
    assert unseal(bad + SHARDS[6:]) == DATA


@both_ways
def test_a_shard_without_its_header_still_counts(unseal: Unseal) -> None:
    assert unseal([bytes(HEADERS_LEN) + SHARDS[0][HEADERS_LEN:], *SHARDS[1:10]]) == DATA


@both_ways
def test_the_length_is_found_when_no_shard_ends_as_it_should(unseal: Unseal) -> None:
    assert unseal([shard + b"\n" for shard in SHARDS]) == DATA


def test_longer_files_do_not_lengthen_the_data() -> None:
    longer = srfc.seal(DATA * 2)
    imposters = [ours[:HEADERS_LEN] + theirs[HEADERS_LEN:] for ours, theirs in zip(SHARDS, longer, strict=True)]
    assert srfc.unseal(SHARDS[:10] + imposters[8:]) == DATA


@both_ways
@pytest.mark.parametrize(
    ("shards", "kind", "cause"),
    [
        ([], srfc.TooFewShardsError, "no shards"),
        (SHARDS[:8], srfc.TooFewShardsError, "2 more"),
        ([flipped(shard, -1) for shard in SHARDS], srfc.TooFewShardsError, "frame 1"),
        ([shard[:HEADERS_LEN] for shard in SHARDS], srfc.DamagedShardsError, "cut off"),
        (srfc.Codec().encode(DATA), srfc.DamagedShardsError, "not an srfc shard"),
        (SHARDS + srfc.seal(b"other"), srfc.MixedShardsError, "several splits"),
    ],
)
def test_a_failure_names_its_cause(unseal: Unseal, shards: list[bytes], kind: type[srfc.Error], cause: str) -> None:
    with pytest.raises(srfc.Error, match=cause) as caught:
        unseal(shards)
    assert caught.type is kind


@pytest.mark.parametrize(
    "shards",
    [SHARDS[0], "shards/", io.BytesIO(SHARDS[0]), ["shard-0000.srfc"], 7],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_list_of_shards_is_refused(shards: Any) -> None:
    with pytest.raises(TypeError):
        srfc.unseal(shards)


def test_a_sealed_set_has_at_most_1024_shards() -> None:
    with pytest.raises(ValueError, match="at most 1024"):
        srfc.seal(b"", srfc.Codec(total_shards=1025))
