"""The package's speed on one core, beside the same calls in Rust and beside zfec and PyECLib. It prints Markdown.

    pip install ./python zfec pyeclib
    cargo build --release --manifest-path python/Cargo.toml --example native
    MALLOC_MMAP_MAX_=0 MALLOC_TRIM_THRESHOLD_=4000000000 \\
        taskset -c 0 python python/benches/speed.py python/target/release/examples/native

The contestants take turns, and each figure is the best of its rounds. Every call returns new buffers. The two
variables make glibc keep freed memory. Without them, page faults decide the race, and they vary from run to run.
`taskset` keeps Rust and Python on one core, since two cores of a virtual machine can differ in speed.
"""

import argparse
import subprocess
import time
from collections.abc import Callable
from functools import partial

import zfec.easyfec
from pyeclib.ec_iface import VALID_EC_TYPES, ECDriver

import srfc

SIZES = {"4 KiB": 4 << 10, "1 MiB": 1 << 20, "32 MiB": 32 << 20}
OPERATIONS = ["encode", "decode", "repair", "seal", "unseal"]
# A decode lacks the first 4 shards, and a repair the first one.
LOST = 4
# The peers have the shape of the compact profile: 10 shards of 20 decode.
NEEDED, TOTAL = 10, 20
ROUNDS, ROUND_SECONDS = 9, 0.01

Calls = dict[str, Callable[[], object]]
# Takes a number of calls, and returns their seconds.
Timer = Callable[[int], float]


def srfc_calls(profile: str, data: bytes) -> Calls:
    codec = srfc.Codec(profile)
    raw, sealed = codec.encode(data), srfc.seal(data, codec)
    calls: Calls = {
        "encode": partial(codec.encode, data),
        "decode": partial(codec.decode, [None] * LOST + raw[LOST:], len(data)),
        "repair": partial(codec.repair, 0, [None, *raw[1:]]),
        "seal": partial(srfc.seal, data, codec),
        "unseal": partial(srfc.unseal, sealed[LOST:]),
    }
    assert (calls["decode"](), calls["repair"](), calls["unseal"]()) == (data, raw[0], data)
    return calls


def zfec_calls(data: bytes) -> Calls:
    encoder, decoder = zfec.easyfec.Encoder(NEEDED, TOTAL), zfec.easyfec.Decoder(NEEDED, TOTAL)
    blocks, chosen = encoder.encode(data), range(LOST, LOST + NEEDED)
    calls: Calls = {
        "encode": partial(encoder.encode, data),
        # It reorders the lists that it is given.
        "decode": lambda: decoder.decode([blocks[index] for index in chosen], list(chosen), -len(data) % NEEDED),
    }
    assert calls["decode"]() == data
    return calls


def pyeclib_calls(backend: str, data: bytes) -> Calls:
    driver = ECDriver(k=NEEDED, m=TOTAL - NEEDED, ec_type=backend)
    fragments = driver.encode(data)
    calls: Calls = {
        "encode": partial(driver.encode, data),
        "decode": partial(driver.decode, fragments[LOST : LOST + NEEDED]),
        "repair": lambda: driver.reconstruct(fragments[1 : 1 + NEEDED], [0]),
    }
    assert (calls["decode"](), calls["repair"]()) == (data, fragments[:1])
    return calls


def in_python(call: Callable[[], object], count: int) -> float:
    call()
    start = time.perf_counter()
    for _ in range(count):
        call()
    return time.perf_counter() - start


def in_rust(native: subprocess.Popen[str], request: str, count: int) -> float:
    assert native.stdin is not None
    assert native.stdout is not None
    print(request, count, file=native.stdin, flush=True)
    return float(native.stdout.readline())


def race(timers: dict[str, Timer]) -> dict[str, float]:
    """The seconds that each takes for one call."""
    counts = {name: max(1, int(ROUND_SECONDS / timer(1))) for name, timer in timers.items()}
    rounds = [{name: timer(counts[name]) / counts[name] for name, timer in timers.items()} for _ in range(ROUNDS)]
    return {name: min(times[name] for times in rounds) for name in timers}


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("native", help="the program built from native.rs")
    backend = next(name for name in ["isa_l_rs_cauchy", "liberasurecode_rs_vand"] if name in VALID_EC_TYPES)
    profiles = ["default", "compact"]
    with subprocess.Popen(parser.parse_args().native, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:
        print(f"GB of data a second, and in brackets the share of Rust's speed. PyECLib uses {backend}.\n")
        row("Data", "Call", *profiles, "PyECLib", "zfec")
        row(*["---"] * 6)
        for label, size in SIZES.items():
            data = b"\xa5" * size
            contestants = {profile: srfc_calls(profile, data) for profile in profiles}
            contestants |= {"PyECLib": pyeclib_calls(backend, data), "zfec": zfec_calls(data)}
            for operation in OPERATIONS:
                timers: dict[str, Timer] = {}
                for name, calls in contestants.items():
                    if operation in calls:
                        timers[name] = partial(in_python, calls[operation])
                    if name in profiles:
                        timers[f"{name} in Rust"] = partial(in_rust, rust, f"{name} {operation} {size}")
                times = race(timers)
                cells = {name: f"{size / seconds / 1e9:.2f}" for name, seconds in times.items()}
                for name in profiles:
                    cells[name] += f" ({times[f'{name} in Rust'] / times[name]:.0%})"
                row(label, operation, *(cells.get(name, "") for name in contestants))


if __name__ == "__main__":
    main()
