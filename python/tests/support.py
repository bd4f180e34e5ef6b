"""What the tests share."""

import random
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
PROFILES = ["default", "compact", "paper", "lrc", "disks", "wide"]
# A sealed shard starts with two copies of its header.
HEADERS_LEN = 136
# The data bytes in one frame of the default profile, with its salt and tag.
FRAME_LEN = 34 * 5760


def noise(length: int, seed: int = 0) -> bytes:
    return random.Random(seed).randbytes(length)


def flipped(shard: bytes, at: int) -> bytes:
    changed = bytearray(shard)
    changed[at] ^= 1
    return bytes(changed)
