"""An erasure code that also keeps a secret, with no key.

Data becomes 20 shards. Any 6 may be lost, and any 4 together reveal only its length.

>>> import srfc
>>> shards = srfc.seal(b"the only copy")
>>> srfc.unseal(shards[6:])
b'the only copy'

`seal_stream` and `unseal_stream` do the same for files of any length. A `Codec` chooses
other parameters, and encodes, decodes and repairs raw shards.
"""

from ._srfc import (
    Codec,
    DamagedShardsError,
    Error,
    MixedShardsError,
    TooFewShardsError,
    WideRepairNeededError,
    __version__,
    seal,
    seal_stream,
    unseal,
    unseal_stream,
)

__all__ = [
    "Codec",
    "DamagedShardsError",
    "Error",
    "MixedShardsError",
    "TooFewShardsError",
    "WideRepairNeededError",
    "__version__",
    "seal",
    "seal_stream",
    "unseal",
    "unseal_stream",
]
