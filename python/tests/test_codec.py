"""`Codec`: parameters and raw shards."""

import copy
import pickle
import random
from collections.abc import Callable
from typing import Any

import pytest

import srfc
from support import PROFILES, noise

CODEC = srfc.Codec()
DATA = noise(10_000)
SHARDS = CODEC.encode(DATA)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("length", [0, 1, 5760, 70_001])
def test_data_comes_back_after_losses(profile: str, length: int) -> None:
    codec, data = srfc.Codec(profile), noise(length)
    shards = codec.encode(data)
    assert [(type(shard), len(shard)) for shard in shards] == [(bytes, codec.shard_len(length))] * codec.total_shards
    lost = random.Random(length).sample(range(codec.total_shards), 2)
    left = [None if index in lost else shard for index, shard in enumerate(shards)]
    assert codec.decode(left, length) == data
    assert codec.repair(lost[0], left, wide=True) == shards[lost[0]]


def test_the_helpers_are_all_that_has_to_be_fetched() -> None:
    helpers = CODEC.decode_helpers(range(5, 20))
    assert len(helpers) == CODEC.decode_rank == 10
    assert CODEC.decode({index: SHARDS[index] for index in reversed(helpers)}, len(DATA)) == DATA
    helpers = CODEC.repair_helpers(7, set(range(20)))
    assert len(helpers) == 3
    assert CODEC.repair(7, {index: SHARDS[index] for index in helpers}) == SHARDS[7]


def test_a_new_shard_stands_in_for_a_lost_one() -> None:
    at_hand = dict(enumerate(SHARDS[:9]))
    at_hand |= {index: CODEC.repair(index, SHARDS) for index in range(100, 110)}
    assert CODEC.decode(at_hand, len(DATA)) == DATA


def test_a_repair_ignores_the_old_shard() -> None:
    assert CODEC.repair(0, [b"cut", *SHARDS[1:]]) == SHARDS[0]


def test_a_wide_repair_has_to_be_asked_for() -> None:
    at_hand = dict(enumerate(SHARDS[:10]))
    with pytest.raises(srfc.WideRepairNeededError, match="shard 10"):
        CODEC.repair(10, at_hand)
    with pytest.raises(srfc.WideRepairNeededError):
        CODEC.repair_helpers(10, at_hand)
    assert len(CODEC.repair_helpers(10, at_hand, wide=True)) == 10
    assert CODEC.repair(10, at_hand, wide=True) == SHARDS[10]


@pytest.mark.parametrize("count", [0, 2])
def test_too_few_shards_say_how_many_more(count: int) -> None:
    at_hand = dict(enumerate(SHARDS[:count]))
    with pytest.raises(srfc.TooFewShardsError, match=f"{10 - count} more"):
        CODEC.decode(at_hand, len(DATA))
    with pytest.raises(srfc.TooFewShardsError, match=f"{10 - count} more"):
        CODEC.repair(11, at_hand, wide=True)


MISUSES: list[tuple[Callable[[Any], object], type[Exception], str]] = [
    (lambda codec: codec.decode(SHARDS[6:], len(DATA)), ValueError, "None for each missing shard"),
    (lambda codec: codec.repair(0, SHARDS[1:]), ValueError, "None for each missing shard"),
    (lambda codec: codec.decode(set(SHARDS), len(DATA)), TypeError, "not set"),
    (lambda codec: codec.decode(SHARDS[0], len(DATA)), TypeError, "not bytes"),
    (lambda codec: codec.decode(["text"] * 20, 1), TypeError, "a shard must be a bytes-like object, not str"),
    (lambda codec: codec.decode([*SHARDS[:19], b"cut"], len(DATA)), ValueError, "shard 19 has 3 bytes"),
    (lambda codec: codec.decode({-1: SHARDS[0]}, 1), ValueError, "index is negative"),
    (lambda codec: codec.decode({2**40: SHARDS[0]}, 1), ValueError, "no shard"),
    (lambda codec: codec.decode({"0": SHARDS[0]}, 1), TypeError, "index must be an int, not str"),
    (lambda codec: codec.decode(SHARDS, 2**60), ValueError, "it must have"),
    (lambda codec: codec.decode(SHARDS, 2**64 - 1), ValueError, "too long"),
    (lambda codec: codec.decode(SHARDS, -1), ValueError, "length is negative"),
    (lambda codec: codec.repair(2**16, SHARDS), ValueError, "no shard 65536"),
    (lambda codec: codec.repair(0, [b"a"] * 20), ValueError, "not whole"),
    (lambda codec: codec.decode_helpers(range(10**12)), ValueError, "no shard"),
    (lambda _: srfc.Codec("compact", compact=False), ValueError, "are compact"),
    (lambda codec: codec.decode_helpers([2**63]), ValueError, "no shard"),
    (lambda codec: codec.encode("text"), TypeError, "data must be a bytes-like object, not str"),
    (lambda codec: codec.encode(5), TypeError, "not int"),
    (lambda codec: codec.encode(b"a", randomness=b""), ValueError, "the randomness has 0 bytes"),
    (lambda codec: codec.shard_len(1.0), TypeError, "not float"),
]


@pytest.mark.parametrize(("call", "kind", "cause"), MISUSES)
def test_a_misuse_names_its_cause(call: Callable[[Any], object], kind: type[Exception], cause: str) -> None:
    with pytest.raises(kind, match=cause):
        call(CODEC)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"params": "fast"}, "choose one of: paper, default"),
        ({"params": CODEC.params.rsplit(",", 1)[0]}, "cut short"),
        ({"field": "prime"}, "choose one of: sliced"),
        ({"total_shards": 5}, "5 shards are too few"),
        ({"locality": 0}, "locality is 0"),
        ({"message_shards": 2**64 - 1}, "message_shards is too large"),
        ({"seed": 2**64}, "seed is negative or too large"),
        ({"spied_nodes": 0, "spied_repairs": 0}, "plaintext"),
        ({"total_shards": 10, "global_parities": 0}, "fragile"),
    ],
)
def test_bad_parameters_name_their_cause(arguments: dict[str, Any], cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        srfc.Codec(**arguments)


def test_each_keyword_sets_its_own_value() -> None:
    codec = srfc.Codec(
        message_shards=7,
        total_shards=30,
        locality=4,
        spied_nodes=2,
        spied_repairs=0,
        global_parities=3,
        field="binary",
        precode="full",
        graph="random",
        seed=2**64 - 1,
        allow_fragile=True,
    )
    assert codec.params == (
        "message-shards=7,shards=30,locality=4,spied-nodes=2,spied-repairs=0,global-parities=3,field=binary,"
        f"precode=full,graph=random,seed={2**64 - 1},allow-fragile=true,compact=false"
    )


@pytest.mark.parametrize(
    "codec",
    [*map(srfc.Codec, PROFILES), srfc.Codec(spied_nodes=0, spied_repairs=0, seed=9, allow_no_secrecy=True)],
)
def test_a_codec_is_a_value(codec: srfc.Codec) -> None:
    twins = [srfc.Codec(codec.params), eval(repr(codec)), copy.deepcopy(codec)]
    twins += [pickle.loads(pickle.dumps(codec, protocol)) for protocol in range(pickle.HIGHEST_PROTOCOL + 1)]
    assert {codec, *twins} == {codec}
    assert codec not in [srfc.Codec(codec.params, seed=1), codec.params]


def test_a_stored_pickle_keeps_loading() -> None:
    assert pickle.loads(b"csrfc\nCodec\n(V" + CODEC.params.encode() + b"\ntR.") == CODEC
    assert b"_srfc" not in pickle.dumps(CODEC)
    assert repr(CODEC) == "srfc.Codec('default')"


def test_a_decode_prefers_the_first_helpers_that_are_there() -> None:
    assert CODEC.decode_helpers(range(19, -1, -1))[:3] == [19, 18, 17]
    assert 0 not in CODEC.decode_helpers({0: None} | dict.fromkeys(range(1, 20), b""))
