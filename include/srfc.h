/* srfc: Secure Repairable Fountain Codes. SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * A message becomes n shards. A lost shard is rebuilt from a few others, new shards can be minted at any
 * time, and someone who reads a few shards and watches a few repairs learns nothing, with no key to keep.
 * Most programs need just these ten calls, which come first below:
 *
 *   srfc_profile            the parameters of a named code, such as "default"
 *   srfc_codec_new          a codec for them, which all threads can share
 *   srfc_codec_free         the end of it
 *   srfc_shard_len          how long each shard of a message is
 *   srfc_encode             a message to n shards
 *   srfc_preferred_helpers  which shards to fetch for a decode, since not every K of them will do
 *   srfc_decode             those shards to the message
 *   srfc_repair_helpers     which shards to fetch for a repair
 *   srfc_repair             those shards to the lost one
 *   srfc_last_error         why a call failed
 *
 * The header is grouped by job:
 *
 *    1. The ten calls that most programs need
 *    2. Set parameters, and store them
 *    3. Size buffers and stripes
 *    4. Encode and decode a message in pieces
 *    5. Read a range
 *    6. Scrub, rebuild and refresh raw shards
 *    7. Bring your own randomness
 *    8. Sealed shards, which describe and check themselves
 *    9. Sealed shards as streams
 *   10. Tune for speed: threads, back ends and prepared plans
 *   11. Learn what a code survives and reveals, and choose one
 *   12. Vector codes, whose repairs download less
 *   13. The outer code by itself
 *   14. Versions and messages
 *
 * A row is k blocks of the message, and gives one block to each shard. A helper is a shard that a call reads.
 *
 *   k = message_shards                          n = total_shards
 *   u = spied_nodes + locality * spied_repairs  any u shards reveal nothing
 *   K = k + u                                   K independent shards decode
 *   N = K + global_parities                     shards from N on are local parities
 *
 * With SRFC_COMPACT, the message is encrypted and the pads hide only its key. Then K = k and u = k - 1.
 *
 * These rules hold for every function, unless it says otherwise.
 *
 * Ownership. The caller owns every buffer, and srfc keeps no pointer to one after the call. Only the
 *   *_new, *_named and srfc_prepare_* functions hand out something to free.
 * Pointers. Each one is NULL, or valid for the length given with it, and nothing else writes there during
 *   the call. NULL with length 0 is fine. Byte buffers may have any alignment and may start dirty.
 * Threads. Any number of threads may call any function at once, also with the same const object.
 * Errors. No call unwinds into the host or aborts on bad input. Besides the errors that it lists, any call
 *   may give SRFC_ERR_NULL, _INVALID_ARGUMENT, _OVERFLOW, _OVERLAP, _OUT_OF_MEMORY or _INTERNAL.
 *   srfc_last_error() has the details. As in any Rust library, a process that cannot allocate even a
 *   plan's few kilobytes is ended; prepared plans run without allocating.
 * Outputs after an error. Shard and message buffers are untouched, except that after _RANDOMNESS,
 *   _OUT_OF_MEMORY or _INTERNAL they may be partly written and must be discarded, and after
 *   _SOURCE_FAILED or _SOURCE_NOT_RANDOM they are zeroed. Other outputs are unspecified, except that
 *   _BUFFER_TOO_SMALL sets the count to what is needed.
 *
 * This file is generated from src/ffi, in the order of outline.txt there. `make header` renews it.
 */

#ifndef SRFC_H
#define SRFC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct iovec;

/* ====================================================================================================
 * 1. The ten calls that most programs need
 * ==================================================================================================== */

/** The result of a call. The numbers never change, and later versions may add more. */
typedef enum srfc_status {
  /** Success. */
  SRFC_OK = 0,
  /** A pointer that must not be NULL is. */
  SRFC_ERR_NULL = 1,
  /** An unknown enum value, flag or name, a malformed text, a bad `struct_size`, or a misaligned pointer. */
  SRFC_ERR_INVALID_ARGUMENT = 2,
  /** A length or count is too large to be real. */
  SRFC_ERR_OVERFLOW = 3,
  /** An output overlaps an input or another output. */
  SRFC_ERR_OVERLAP = 4,
  /** An output has too little room. Its count now says how much it needs. */
  SRFC_ERR_BUFFER_TOO_SMALL = 5,
  /** A parameter that must be at least 1 is 0. */
  SRFC_ERR_ZERO_PARAMETER = 6,
  /** A parameter is larger than any code allows. */
  SRFC_ERR_PARAMETER_TOO_LARGE = 7,
  /** N is above 255 in the sliced field, or 64 in the binary one. */
  SRFC_ERR_FIELD_LIMIT = 8,
  /** `total_shards` is below N, or for an MSR code, below K + 2. */
  SRFC_ERR_TOO_FEW_TOTAL_SHARDS = 9,
  /** The code has no pads, and SRFC_ALLOW_NO_SECRECY is not set. */
  SRFC_ERR_NO_SECRECY = 10,
  /** The code cannot survive one loss, and SRFC_ALLOW_FRAGILE is not set. */
  SRFC_ERR_FRAGILE = 11,
  /** The caller's graph is not valid, or cannot be used here. */
  SRFC_ERR_INVALID_GRAPH = 12,
  /** A length does not fit the code or the other lengths. */
  SRFC_ERR_WRONG_LENGTH = 13,
  /** There are more or fewer buffers than shards to write. */
  SRFC_ERR_WRONG_SHARD_COUNT = 14,
  /** A shard index or sub-shard number is past the last one. */
  SRFC_ERR_INDEX_OUT_OF_RANGE = 15,
  /** Too few independent shards. K minus srfc_rank() is how many more are needed. */
  SRFC_ERR_TOO_FEW_SHARDS = 16,
  /** No local group is intact, and SRFC_ALLOW_WIDE_REPAIR is not set. */
  SRFC_ERR_WIDE_REPAIR_NEEDED = 17,
  /** A shard that the plan reads is NULL, or a sub-shard that the repair reads is not given. */
  SRFC_ERR_MISSING_HELPER = 18,
  /** The shard has no such local group. */
  SRFC_ERR_NO_SUCH_GROUP = 19,
  /** The byte range does not lie within the message. */
  SRFC_ERR_RANGE = 20,
  /** The back end is unknown, or this CPU cannot run it. */
  SRFC_ERR_BACKEND = 21,
  /** The operating system gave no random key. */
  SRFC_ERR_RANDOMNESS = 22,
  /** Threads could not be started. */
  SRFC_ERR_THREADS = 23,
  /** An allocation failed. */
  SRFC_ERR_OUT_OF_MEMORY = 24,
  /** The bytes are not a sealed shard, or its header is unusable. */
  SRFC_ERR_NOT_A_SHARD = 25,
  /** The sealed shard needs a later version of srfc. */
  SRFC_ERR_UNSUPPORTED_VERSION = 26,
  /** The sealed shards come from several splits or epochs, and no one of them is plainly meant. */
  SRFC_ERR_MIXED_SPLITS = 27,
  /** Sealed shards are damaged, altered or cut off, or raw ones disagree. */
  SRFC_ERR_DAMAGED = 28,
  /** A fault in srfc itself. Please report it. */
  SRFC_ERR_INTERNAL = 29,
  /** A vector code would have too many layers or sub-shards. */
  SRFC_ERR_SHAPE_TOO_LARGE = 30,
  /** The pads and global parities of a vector code leave no room for the message. */
  SRFC_ERR_NO_ROOM_FOR_MESSAGE = 31,
  /** An MSR code has no shards past n. */
  SRFC_ERR_CANNOT_MINT = 32,
  /** In a compact code, `spied_nodes` + `locality` * `spied_repairs` is not between 1 and k - 1. */
  SRFC_ERR_COMPACT_EAVESDROPPER = 33,
  /** The caller's source of randomness failed. */
  SRFC_ERR_SOURCE_FAILED = 34,
  /** The caller's source of randomness is plainly not random, such as a constant or text. */
  SRFC_ERR_SOURCE_NOT_RANDOM = 35,
  /** One of the caller's functions for a stream failed. */
  SRFC_ERR_STREAM = 36,
} srfc_status;

/* The names for srfc_profile(). What they stand for never changes. */
#define SRFC_PROFILE_DEFAULT "default" /* 6 of 20, u = 4, survives any 6 losses */
#define SRFC_PROFILE_PAPER "paper" /* 6 of 20, u = 4, survives any 3 losses */
#define SRFC_PROFILE_LRC "lrc" /* 6 of 20, u = 4, survives any 7 losses */
#define SRFC_PROFILE_DISKS "disks" /* 12 of 21, u = 2, survives any 2 losses */
#define SRFC_PROFILE_WIDE "wide" /* 42 of 100, u = 8, survives any 3 losses */
#define SRFC_PROFILE_COMPACT "compact" /* 10 of 20 with SRFC_COMPACT, u = 9, survives any 6 losses */

/**
 * Everything that fixes a code; store it beside the shards. Zero it first: 0 is the default for each
 * enum, flag and future field.
 */
typedef struct srfc_params {
  /**
   * sizeof(srfc_params). Fields that a shorter struct lacks count as 0, and bytes past those that this
   * version knows must be 0.
   */
  uint32_t struct_size;
  /** k: the message fills this many shards' worth of bytes. */
  uint32_t message_shards;
  /**
   * n: the shards that an encode writes; at most 65536. An encode's plan takes about 100 bytes of memory
   * for each of n * `locality` terms. If that is not to be had, the call gives SRFC_ERR_OUT_OF_MEMORY.
   */
  uint32_t total_shards;
  /** A local repair reads at most this many shards; 1 to 255. */
  uint32_t locality;
  /** The shards that the eavesdropper may read. */
  uint32_t spied_nodes;
  /** The local repairs that the eavesdropper may watch. */
  uint32_t spied_repairs;
  /** g: redundancy in the outer code. */
  uint32_t global_parities;
  /** SRFC_FIELD_*. */
  uint32_t field;
  /** SRFC_PRECODE_*. */
  uint32_t precode;
  /** SRFC_GRAPH_*. */
  uint32_t graph;
  /** SRFC_ALLOW_FRAGILE, SRFC_ALLOW_NO_SECRECY, SRFC_COMPACT. */
  uint32_t flags;
  /** Must be 0. */
  uint32_t reserved;
  /** The public seed of the graph. */
  uint64_t seed;
} srfc_params;

/** A code made ready to run. Any number of threads may use one at once, and it works after fork(). */
typedef struct srfc_codec srfc_codec;

/**
 * Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, with a profile: one of the SRFC_PROFILE_* names.
 *
 * Errors: SRFC_ERR_INVALID_ARGUMENT for an unknown name.
 */
enum srfc_status srfc_profile(const char *name, struct srfc_params *out, size_t out_size);

/**
 * Makes a codec, on the back end that the environment variable SRFC_BACKEND names, or else the fastest.
 * The caller owns `*out` and frees it with srfc_codec_free(). After an error it is NULL.
 *
 * Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE, _FIELD_LIMIT, _TOO_FEW_TOTAL_SHARDS, _NO_SECRECY,
 * _FRAGILE, _COMPACT_EAVESDROPPER, _BACKEND.
 */
enum srfc_status srfc_codec_new(const struct srfc_params *params, struct srfc_codec **out);

/** Frees a codec that no call is using, and stops its threads. NULL is fine. Its plans stay valid. */
void srfc_codec_free(struct srfc_codec *codec);

/**
 * The length of each shard of a message of `message_len` bytes, with its key share if it has one. SIZE_MAX on
 * NULL or overflow.
 */
size_t srfc_shard_len(const struct srfc_codec *codec, size_t message_len);

/**
 * Cuts a message into `shard_count` = n shards of `shard_len` = srfc_shard_len() bytes each, with pads
 * under a fresh key from the operating system. Keep `message_len`: decoding needs it.
 *
 * Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT, _RANDOMNESS.
 */
enum srfc_status srfc_encode(const struct srfc_codec *codec,
                             const uint8_t *message,
                             size_t message_len,
                             uint8_t *const *shards,
                             size_t shard_count,
                             size_t shard_len);

/**
 * The best K shards that decode, of those listed from the best to the worst. They keep that order.
 * `*helper_count`: capacity in, count out.
 *
 * Unlike in Reed-Solomon, THE FIRST K MAY NOT DECODE. This passes over each shard that adds nothing to those
 * before it, so no other choice is nearer or quicker. To read from the first shards to answer, call it after
 * each answer with those that have come, until it no longer gives SRFC_ERR_TOO_FEW_SHARDS.
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_preferred_helpers(const struct srfc_codec *codec,
                                        const uint32_t *best_first,
                                        size_t count,
                                        uint32_t *helpers,
                                        size_t *helper_count);

/**
 * Recovers the message from any shards of rank K. `shards[i]` is shard i, or NULL if it is missing;
 * `shard_count` may be less or more than n. An altered shard gives a wrong message, unnoticed: keep your
 * own checksums of the shards, or use srfc_seal().
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_decode(const struct srfc_codec *codec,
                             const uint8_t *const *shards,
                             size_t shard_count,
                             size_t shard_len,
                             uint8_t *message,
                             size_t message_len);

/**
 * For a repair's flags: read more than `locality` shards if no local group is intact. Whoever watches such
 * a repair may learn the whole message.
 */
#define SRFC_ALLOW_WIDE_REPAIR 1

/**
 * The shards to fetch for that repair, in ascending order. `*helper_count`: capacity in, count out;
 * `locality` is enough for a local repair, and N for any.
 *
 * Errors: SRFC_ERR_WIDE_REPAIR_NEEDED, _TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_repair_helpers(const struct srfc_codec *codec,
                                     uint32_t target,
                                     const uint32_t *available,
                                     size_t available_count,
                                     uint32_t flags,
                                     uint32_t *helpers,
                                     size_t *helper_count);

/**
 * Rebuilds shard `target`, or mints it if it lies past n, into the `shard_len` bytes at `out`. `shards` is
 * as for srfc_decode(); `shards[target]` is ignored, and may be `out`. The first intact local group is
 * the one used. `flags`: SRFC_ALLOW_WIDE_REPAIR.
 *
 * Errors: SRFC_ERR_WIDE_REPAIR_NEEDED, _TOO_FEW_SHARDS, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_repair(const struct srfc_codec *codec,
                             uint32_t target,
                             const uint8_t *const *shards,
                             size_t shard_count,
                             size_t shard_len,
                             uint32_t flags,
                             uint8_t *out);

/**
 * The details of the last call that failed on this thread, with the numbers and what to change; empty if
 * none has. It belongs to the thread, and the next failure overwrites it.
 */
const char *srfc_last_error(void);

/* ====================================================================================================
 * 2. Set parameters, and store them
 * ==================================================================================================== */

/** GF(256) in the inner code, N <= 255. The faster field, and it survives more losses. */
#define SRFC_FIELD_SLICED 0

/** XOR alone in the inner code, N <= 64. */
#define SRFC_FIELD_BINARY 1

/** The fast form of the outer code. */
#define SRFC_PRECODE_COSET 0

/** The paper's form of the outer code, with the same secrecy. */
#define SRFC_PRECODE_FULL 1

/** Local groups that cover evenly and overlap little. */
#define SRFC_GRAPH_BALANCED 0

/** The paper's sampler, which survives far fewer losses. */
#define SRFC_GRAPH_RANDOM 1

/** For srfc_params.flags: accept a code that cannot survive one loss. */
#define SRFC_ALLOW_FRAGILE 1

/** For srfc_params.flags: accept a code with no pads, whose shards hold plaintext. */
#define SRFC_ALLOW_NO_SECRECY 2

/**
 * For srfc_params.flags: encrypt the message under a new key, and share just the key with pads. Then K = k and
 * u = k - 1, and the secrecy rests on AES-256. Each shard ends in srfc_key_share_len() bytes of the key's
 * shares. Unlike the other flags, it changes the shards.
 */
#define SRFC_COMPACT 4

/**
 * Writes the parameters as one line of ASCII, to store beside the shards. This release and every later one can
 * parse it. A caller's graph is not part of it. `*text_size`: capacity in, size out, both with the final NUL;
 * 256 is enough for any code that this release can make.
 *
 * Errors: SRFC_ERR_BUFFER_TOO_SMALL, and those of srfc_codec_new() that do not depend on the graph.
 */
enum srfc_status srfc_params_format(const struct srfc_params *params,
                                    char *text,
                                    size_t *text_size);

/**
 * Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, from a line that srfc_params_format() wrote, or from
 * the name of a profile. A line that is cut short, or has a key of a later release, is refused.
 *
 * Errors: SRFC_ERR_INVALID_ARGUMENT, and those of srfc_codec_new() that do not depend on the graph.
 */
enum srfc_status srfc_params_parse(const char *text,
                                   struct srfc_params *out,
                                   size_t out_size);

/**
 * Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, with the compact code that has the same shards, groups
 * and losses as `*params`: that code's K is its k. `out` may be `params`.
 *
 * Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE, _FIELD_LIMIT, _TOO_FEW_TOTAL_SHARDS,
 * _COMPACT_EAVESDROPPER.
 */
enum srfc_status srfc_to_compact(const struct srfc_params *params,
                                 struct srfc_params *out,
                                 size_t out_size);

/** Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, with the codec's parameters. */
enum srfc_status srfc_codec_params(const struct srfc_codec *codec, struct srfc_params *out, size_t out_size);

/**
 * srfc_codec_new() with the caller's graph, which is copied. `rows` is `row_count` rows of `row_len` = N
 * bytes: byte i of row j is the coefficient of outer shard i in shard N + j. A row has at most `locality`
 * bytes that are not 0. Give at least n - N rows; any more are the shards that can be minted.
 *
 * Errors: those of srfc_codec_new(), and SRFC_ERR_INVALID_GRAPH.
 */
enum srfc_status srfc_codec_new_with_graph(const struct srfc_params *params,
                                           const uint8_t *rows,
                                           size_t row_count,
                                           size_t row_len,
                                           struct srfc_codec **out);

/* ====================================================================================================
 * 3. Size buffers and stripes
 * ==================================================================================================== */

/**
 * The message bytes in one row. Pieces of whole rows can be encoded apart, and their shards appended to
 * each other, unless the code is compact. SIZE_MAX on NULL.
 */
size_t srfc_row_len(const struct srfc_codec *codec);

/** The bytes that one row gives to each shard. SIZE_MAX on NULL. */
size_t srfc_block_len(const struct srfc_codec *codec);

/** The bytes at the end of each shard that are its share of the key: 0 unless the code is compact. SIZE_MAX on NULL. */
size_t srfc_key_share_len(const struct srfc_codec *codec);

/** K: shards decode exactly when their srfc_rank() is at least this. SIZE_MAX on NULL. */
size_t srfc_decode_rank(const struct srfc_codec *codec);

/** u: any this many shards reveal nothing. SIZE_MAX on NULL. */
size_t srfc_pad_shards(const struct srfc_codec *codec);

/** N: the index of the first parity. SIZE_MAX on NULL. */
size_t srfc_outer_shards(const struct srfc_codec *codec);

/* ====================================================================================================
 * 4. Encode and decode a message in pieces
 * ==================================================================================================== */

/**
 * srfc_encode() of the message that `piece_count` pieces make up, in order, as for writev(). They may have any
 * lengths. Where there is no <sys/uio.h>, define struct iovec { void *iov_base; size_t iov_len; } yourself.
 *
 * Errors: those of srfc_encode().
 */
enum srfc_status srfc_encodev(const struct srfc_codec *codec,
                              const struct iovec *pieces,
                              size_t piece_count,
                              uint8_t *const *shards,
                              size_t shard_count,
                              size_t shard_len);

/**
 * srfc_decode() into `piece_count` pieces, as for readv(). Their lengths add up to exactly the message's.
 *
 * Errors: those of srfc_decode().
 */
enum srfc_status srfc_decodev(const struct srfc_codec *codec,
                              const uint8_t *const *shards,
                              size_t shard_count,
                              size_t shard_len,
                              const struct iovec *pieces,
                              size_t piece_count);

/* ====================================================================================================
 * 5. Read a range
 * ==================================================================================================== */

/**
 * What to fetch for `len` bytes of the message from `offset` on, with any code: `*fetch_len` bytes from
 * `*fetch_offset` on, of each helper. A compact code also needs the last srfc_key_share_len() bytes of each of the
 * srfc_decode_helpers(). `*helper_count`: capacity in, count out; K is always enough.
 *
 * Errors: those of srfc_decode_helpers(), and SRFC_ERR_RANGE.
 */
enum srfc_status srfc_range_rows(const struct srfc_codec *codec,
                                 size_t message_len,
                                 size_t offset,
                                 size_t len,
                                 const uint32_t *available,
                                 size_t available_count,
                                 uint32_t *helpers,
                                 size_t *helper_count,
                                 size_t *fetch_offset,
                                 size_t *fetch_len);

/**
 * The K shards that are the least work to decode, in ascending order. `*helper_count`: capacity in, count out.
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_decode_helpers(const struct srfc_codec *codec,
                                     const uint32_t *available,
                                     size_t available_count,
                                     uint32_t *helpers,
                                     size_t *helper_count);

/**
 * Decodes `out_len` bytes from `offset` on, of a message of `message_len` bytes, from those two fetches. `rows[i]`
 * is the `rows_len` bytes of shard i that srfc_range_rows() names, and `key_shares[i]` its key share. Both lists
 * have `shard_count` entries, which are NULL where missing. For a code that is not compact, `key_shares` is ignored.
 *
 * Errors: those of srfc_decode(), and SRFC_ERR_RANGE.
 */
enum srfc_status srfc_decode_range_parts(const struct srfc_codec *codec,
                                         const uint8_t *const *rows,
                                         const uint8_t *const *key_shares,
                                         size_t shard_count,
                                         size_t rows_len,
                                         size_t message_len,
                                         size_t offset,
                                         uint8_t *out,
                                         size_t out_len);

/**
 * srfc_range_rows() as one fetch from each helper, for srfc_decode_range().
 *
 * FOR A COMPACT CODE, USE srfc_range_rows(). This call gives it K shards from the range up to their ends, where
 * the key is, and that can be most of the message.
 *
 * Errors: those of srfc_decode_helpers(), and SRFC_ERR_RANGE.
 */
enum srfc_status srfc_range_helpers(const struct srfc_codec *codec,
                                    size_t message_len,
                                    size_t offset,
                                    size_t len,
                                    const uint32_t *available,
                                    size_t available_count,
                                    uint32_t *helpers,
                                    size_t *helper_count,
                                    size_t *fetch_offset,
                                    size_t *fetch_len);

/**
 * Decodes `out_len` bytes from `offset` on, of a message of `message_len` bytes. The shards are either all
 * whole, or all cut to the bytes that srfc_range_helpers() names; `shard_len` is their length as given.
 *
 * Errors: those of srfc_decode(), and SRFC_ERR_RANGE.
 */
enum srfc_status srfc_decode_range(const struct srfc_codec *codec,
                                   const uint8_t *const *shards,
                                   size_t shard_count,
                                   size_t shard_len,
                                   size_t message_len,
                                   size_t offset,
                                   uint8_t *out,
                                   size_t out_len);

/* ====================================================================================================
 * 6. Scrub, rebuild and refresh raw shards
 * ==================================================================================================== */

/** In srfc_open()'s `states`: the shard is as it was sealed. */
#define SRFC_SHARD_GOOD 0

/** Some of it fails its CRCs, is missing, or should not be there. */
#define SRFC_SHARD_DAMAGED 1

/** Some of it passes its CRC, but is not what was sealed. */
#define SRFC_SHARD_ALTERED 2

/** It is NULL, no sealed shard, or one of another split or epoch. */
#define SRFC_SHARD_FOREIGN 3

/**
 * Nothing is known to be wrong with it, but some of it could not be checked: a frame is lost, or it is one of
 * several shards that may have been altered. Keep it.
 */
#define SRFC_SHARD_UNCHECKED 4

/**
 * Checks raw shards against each other, and gives SRFC_ERR_DAMAGED if they disagree. It decodes no message.
 * `shards` is as for srfc_decode(), and may be just one local group. Unless `states` is NULL, `states[i]` gets:
 *
 *   SRFC_SHARD_GOOD       shard i is right
 *   SRFC_SHARD_ALTERED    it is wrong, so repair it
 *   SRFC_SHARD_UNCHECKED  the others cannot vouch for it. Keep it, but after _DAMAGED rebuild nothing from it
 *   SRFC_SHARD_FOREIGN    it is NULL
 *
 * The states are true provided that at most two shards are wrong in any one row, as when two were swapped. It names
 * a wrong shard if that is the only one in its row, and the shards given could lose any three and still decode. With
 * less to spare, errors in two shards can look like an error in a third, or like none, and those shards are
 * _UNCHECKED. So are all those of a local group that is given alone.
 *
 * It finds accidents, not attacks: changes to three or more shards that are made to fit each other can escape it or
 * shift the blame. srfc_open() catches those in sealed shards.
 *
 * Errors: SRFC_ERR_DAMAGED, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE; _TOO_FEW_SHARDS if no shard says anything about
 * another. A NULL shard is missing, even if `shard_len` is 0.
 */
enum srfc_status srfc_scrub(const struct srfc_codec *codec,
                            const uint8_t *const *shards,
                            size_t shard_count,
                            size_t shard_len,
                            uint32_t *states);

/**
 * The shards to fetch for that repair, in ascending order. `*helper_count`: capacity in, count out;
 * `available_count` is always enough.
 *
 * Errors: those of srfc_repair_helpers().
 */
enum srfc_status srfc_repair_many_helpers(const struct srfc_codec *codec,
                                          const uint32_t *targets,
                                          size_t target_count,
                                          const uint32_t *available,
                                          size_t available_count,
                                          uint32_t flags,
                                          uint32_t *helpers,
                                          size_t *helper_count);

/**
 * Rebuilds or mints shard `targets[i]` into the `shard_len` bytes at `outs[i]`, in one pass that reads each helper
 * once. `shards` is as for srfc_decode(); the targets in it are ignored, and may be the outputs.
 *
 * It never reads more shards than srfc_repair() of each target would in all, and a target that is rebuilt can help
 * to rebuild the next. List every missing shard as a target: it rebuilds no other on the way. It reads at most
 * `locality` shards for each target, so it counts as that many watched repairs, which MAY BE MORE THAN
 * `spied_repairs`. With SRFC_ALLOW_WIDE_REPAIR in `flags` it needs no local groups, and reads at most K shards if K
 * decode.
 *
 * Errors: those of srfc_repair(). A NULL shard is missing, even if `shard_len` is 0.
 */
enum srfc_status srfc_repair_many(const struct srfc_codec *codec,
                                  const uint32_t *targets,
                                  size_t target_count,
                                  const uint8_t *const *shards,
                                  size_t shard_count,
                                  size_t shard_len,
                                  uint32_t flags,
                                  uint8_t *const *outs);

/**
 * Renews the pads in place, without decoding: u shards from before and u from after reveal nothing
 * together. `shards[i]` is shard i, or NULL. Never decode old and new shards together: discard those that
 * missed the refresh, and repair them. After an error the shards still decode. In a compact code, just the key
 * shares change.
 *
 * `shard_len` must be the shards' whole length, key share included. Raw shards do not record it, so ANOTHER LENGTH
 * MAY GO UNNOTICED AND SPOIL THEM.
 *
 * Errors: SRFC_ERR_WRONG_LENGTH, _INDEX_OUT_OF_RANGE, _RANDOMNESS.
 */
enum srfc_status srfc_refresh(const struct srfc_codec *codec,
                              uint8_t *const *shards,
                              size_t shard_count,
                              size_t shard_len);

/* ====================================================================================================
 * 7. Bring your own randomness
 * ==================================================================================================== */

/**
 * A source of random bytes, such as a hardware generator. It fills all `len` bytes at `out` and returns 0, or
 * returns anything else to fail the call with SRFC_ERR_SOURCE_FAILED. srfc calls it on the caller's thread, for
 * at least 256 bytes at a time, and not after the call has returned. It must not throw or longjmp.
 *
 * The bytes must be uniform and secret, and NEVER USED AGAIN: two messages under the same pads leak their
 * difference. Bytes that are plainly not random, such as a constant or text, give SRFC_ERR_SOURCE_NOT_RANDOM, but
 * no test can show that a source is good. With true randomness and a code that is not compact, the secrecy rests
 * on no cipher. getrandom() and /dev/urandom are ciphers too.
 */
typedef int (*srfc_source)(void *context, uint8_t *out, size_t len);

/**
 * srfc_encode_with_randomness() of the next bytes of `source`, which are taken a piece at a time and checked.
 *
 * Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT, _SOURCE_FAILED, _SOURCE_NOT_RANDOM.
 */
enum srfc_status srfc_encode_with_source(const struct srfc_codec *codec,
                                         const uint8_t *message,
                                         size_t message_len,
                                         srfc_source source,
                                         void *context,
                                         uint8_t *const *shards,
                                         size_t shard_count,
                                         size_t shard_len);

/**
 * The bytes of randomness that a message of `message_len` bytes takes: u * srfc_shard_len(), or for a compact
 * code 32 + u * srfc_key_share_len(). SIZE_MAX on NULL or overflow.
 */
size_t srfc_randomness_len(const struct srfc_codec *codec, size_t message_len);

/**
 * srfc_encode() with the caller's pads: `randomness_len` = srfc_randomness_len() bytes. They must be uniform and
 * secret, and must never meet a second message, which would leak the difference of the two.
 *
 * Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT.
 */
enum srfc_status srfc_encode_with_randomness(const struct srfc_codec *codec,
                                             const uint8_t *message,
                                             size_t message_len,
                                             const uint8_t *randomness,
                                             size_t randomness_len,
                                             uint8_t *const *shards,
                                             size_t shard_count,
                                             size_t shard_len);

/**
 * srfc_encode_with_randomness() for chosen shards only: shard `indices[i]`, which may lie past n, goes to
 * `shards[i]`. There is no form with fresh pads, since shards from different pads decode to garbage.
 *
 * Errors: SRFC_ERR_WRONG_LENGTH, _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_encode_chosen(const struct srfc_codec *codec,
                                    const uint8_t *message,
                                    size_t message_len,
                                    const uint8_t *randomness,
                                    size_t randomness_len,
                                    const uint32_t *indices,
                                    uint8_t *const *shards,
                                    size_t shard_count,
                                    size_t shard_len);

/**
 * srfc_refresh() with the caller's randomness: `randomness_len` = u * `shard_len` bytes, or for a compact code
 * u * srfc_key_share_len(). It must be new: THE RANDOMNESS OF THE ENCODE WOULD CANCEL THE PADS.
 */
enum srfc_status srfc_refresh_with_randomness(const struct srfc_codec *codec,
                                              const uint8_t *randomness,
                                              size_t randomness_len,
                                              uint8_t *const *shards,
                                              size_t shard_count,
                                              size_t shard_len);

/* ====================================================================================================
 * 8. Sealed shards, which describe and check themselves
 * ==================================================================================================== */

/**
 * The length of each sealed shard for `data_len` bytes. SIZE_MAX on NULL or overflow, and for a codec that
 * cannot seal.
 */
size_t srfc_sealed_len(const struct srfc_codec *codec, size_t data_len);

/**
 * Splits data into `shard_count` = n sealed shards of `sealed_len` = srfc_sealed_len() bytes each. They are
 * the files that the srfc command writes: each describes itself and carries CRCs, and a tag inside the
 * secret catches a shard that was altered.
 *
 * Errors: those of srfc_encode(); SRFC_ERR_INVALID_GRAPH for a caller's graph; _INDEX_OUT_OF_RANGE for
 * more than 1024 shards.
 */
enum srfc_status srfc_seal(const struct srfc_codec *codec,
                           const uint8_t *data,
                           size_t data_len,
                           uint8_t *const *shards,
                           size_t shard_count,
                           size_t sealed_len);

/**
 * srfc_seal() with pads from `source`. The split id and the salts, on which the secrecy does not rest, still come
 * from the operating system.
 *
 * Errors: those of srfc_seal(), SRFC_ERR_SOURCE_FAILED and _SOURCE_NOT_RANDOM.
 */
enum srfc_status srfc_seal_with_source(const struct srfc_codec *codec,
                                       const uint8_t *data,
                                       size_t data_len,
                                       srfc_source source,
                                       void *context,
                                       uint8_t *const *shards,
                                       size_t shard_count,
                                       size_t sealed_len);

/**
 * Recovers the data from `count` sealed shards in any order, each with its length; NULL ones are missing.
 * It needs no codec, and checks every frame's tag. `*data_len`: capacity in, length out; k times a whole
 * shard's length is always enough. After an error, whatever was written to `data` is zeroed.
 *
 * A tag does not prove who made the shards. Two versions of the data give SRFC_ERR_MIXED_SPLITS, and whoever
 * can replace most of the shards can replace the data. If you know where each shard came from, use
 * srfc_open_placed().
 *
 * If `states` is not NULL, every shard is checked against the others, and `states[i]` gets the
 * SRFC_SHARD_* of `shards[i]`, even if the data proves lost; it is left alone if no one set is plainly meant.
 * Without `states`, only what is needed is read.
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS, _DAMAGED, _MIXED_SPLITS, _NOT_A_SHARD, _UNSUPPORTED_VERSION,
 * _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_open(const uint8_t *const *shards,
                           const size_t *shard_lens,
                           size_t count,
                           uint8_t *data,
                           size_t *data_len,
                           uint32_t *states);

/**
 * srfc_open(), where `places[i]` is the number of the disk, server or provider that `shards[i]` came from.
 * NULL puts them all in one place.
 *
 * If the set survives the loss of any one place, and no place can learn anything, then no one place can make
 * this give other data, or fail. A version that one place alone holds never wins over shards elsewhere that
 * disagree: if the places do not settle it, the result is SRFC_ERR_MIXED_SPLITS.
 */
enum srfc_status srfc_open_placed(const uint8_t *const *shards,
                                  const size_t *shard_lens,
                                  const uint32_t *places,
                                  size_t count,
                                  uint8_t *data,
                                  size_t *data_len,
                                  uint32_t *states);

/** What a sealed shard says of itself, and what its own CRCs show. */
typedef struct srfc_shard_info {
  /** The random id that the shards of one split share. */
  uint8_t split_id[16];
  /** How many frames fail their CRC or are missing. */
  uint64_t damaged_frames;
  /** The first of them, if there are any. */
  uint64_t first_damaged_frame;
  /** The format version: 2 for a compact code, and otherwise 1. */
  uint32_t version;
  /** Shards of different epochs never mix. */
  uint32_t epoch;
  /** The shard's index. */
  uint32_t index;
  /** The data bytes in each frame but the last. */
  uint32_t frame_len;
} srfc_shard_info;

/**
 * Checks one sealed shard's CRCs, which finds rot but not a deliberate change. `info` and `params` may each
 * be NULL; otherwise their sizes are sizeof their types, and they are filled even if the shard is damaged.
 *
 * Errors: SRFC_ERR_DAMAGED, _NOT_A_SHARD, _UNSUPPORTED_VERSION.
 */
enum srfc_status srfc_check(const uint8_t *shard,
                            size_t shard_len,
                            struct srfc_shard_info *info,
                            size_t info_size,
                            struct srfc_params *params,
                            size_t params_size);

/**
 * Rebuilds or mints sealed shard `target`, byte for byte, from the sealed shards that srfc_repair_helpers()
 * names. They are passed as for srfc_open(). It decodes nothing, so it cannot check a tag: it checks
 * only their CRCs, and passes on a helper's change. srfc_open() with `states` then names both shards.
 * Pass shards of one epoch: of two, it takes the one that could be opened, even if that is the older.
 * `flags`: SRFC_ALLOW_WIDE_REPAIR. `*out_len`: capacity in, length out. After an error, whatever was
 * written to `out` is zeroed.
 *
 * Errors: those of srfc_open(), SRFC_ERR_WIDE_REPAIR_NEEDED and _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_sealed_repair(uint32_t target,
                                    const uint8_t *const *shards,
                                    const size_t *shard_lens,
                                    size_t count,
                                    uint32_t flags,
                                    uint8_t *out,
                                    size_t *out_len);

/** In srfc_choose_places()'s results: no place may have this shard. */
#define SRFC_NO_PLACE 2147483647

/**
 * Says where rebuilt or minted shards may go, so that no place collects enough to learn something or becomes
 * impossible to lose. `chosen[i]` gets the place for shard `targets[i]`, or SRFC_NO_PLACE.
 *
 * The shards are passed as for srfc_open_placed(), and are all checked, so this machine sees the data. Places
 * 0 to `place_count` - 1 can be written to, and are numbered in the order in which they were dealt their shards.
 * A place gets only the indices that the other places, and that order, show to be its own.
 *
 * Errors: those of srfc_open(), and SRFC_ERR_INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_choose_places(const uint8_t *const *shards,
                                    const size_t *shard_lens,
                                    const uint32_t *places,
                                    size_t count,
                                    size_t place_count,
                                    const uint32_t *targets,
                                    uint32_t *chosen,
                                    size_t target_count);

/**
 * Writes the next epoch of a set: sealed shard `indices[i]`, which may lie past n, goes to `outs[i]`. Then u old
 * shards and u new ones together reveal nothing. More than u old ones still do, so destroy them.
 *
 * The old shards are passed as for srfc_open_placed(). Every frame is decoded and its tag checked, so this machine
 * sees the data, and missing, damaged and altered shards come out whole. List every shard that the set should
 * have: they must be enough to decode. Two refreshes of one set give shards of the same epoch that do not
 * fit each other, and look altered when they are mixed. So keep just one's.
 *
 * `source` may be NULL, for pads from the cipher. Nothing is taken from it if the data is lost or the outputs are
 * too small. `*out_len`: the capacity of each output in, their length out; that is the length of an intact old
 * shard. After an error, whatever was written to `outs` is zeroed.
 *
 * Errors: those of srfc_open(), SRFC_ERR_INDEX_OUT_OF_RANGE, _RANDOMNESS, _SOURCE_FAILED and _SOURCE_NOT_RANDOM;
 * _OVERFLOW if the epoch is 2^32 - 1.
 */
enum srfc_status srfc_sealed_refresh(const uint8_t *const *shards,
                                     const size_t *shard_lens,
                                     const uint32_t *places,
                                     size_t count,
                                     srfc_source source,
                                     void *context,
                                     const uint32_t *indices,
                                     uint8_t *const *outs,
                                     size_t out_count,
                                     size_t *out_len);

/* ====================================================================================================
 * 9. Sealed shards as streams
 * ==================================================================================================== */

/**
 * Reads up to `*len` bytes at `offset` of the caller's `stream` into `out`, sets `*len` to how many there were,
 * and returns 0. Only at the end of the stream may there be none. Any other result is an error. It must not
 * throw or longjmp.
 *
 * Unless the stream's length was given, each call starts where the last one ended, so `offset` can be ignored.
 */
typedef int (*srfc_reader)(void *stream, uint64_t offset, uint8_t *out, size_t *len);

/**
 * Appends all `len` bytes to the caller's `stream` and returns 0, or returns anything else to fail the call with
 * SRFC_ERR_STREAM. It must not throw or longjmp.
 */
typedef int (*srfc_writer)(void *stream, const uint8_t *bytes, size_t len);

/**
 * srfc_seal() for data of any length, in a few megabytes of memory. It reads the stream `data` to its end, and
 * writes sealed shard i to the stream `shards[i]`, about 32 KiB at a time. A stream is any pointer that your
 * functions know what to do with, such as a FILE *. After an error, discard what was written.
 *
 * `source` may be NULL, for pads from the cipher. If the codec has threads, they call `write` too, for
 * different shards at once.
 *
 * Errors: those of srfc_seal_with_source(), SRFC_ERR_STREAM, and _OVERLAP if two of `shards` are the same.
 */
enum srfc_status srfc_seal_stream(const struct srfc_codec *codec,
                                  srfc_reader read,
                                  void *data,
                                  srfc_writer write,
                                  void *const *shards,
                                  size_t shard_count,
                                  srfc_source source,
                                  void *context);

/**
 * srfc_open_placed() in a few megabytes of memory. It reads the streams `shards[i]`, of which NULL ones are
 * missing, and writes `len` bytes from `offset` on to the stream `data`, or fewer if the data ends first. For all
 * of it, pass 0 and UINT64_MAX. No byte is written before it is checked, so after an error, what was written is a
 * correct start.
 *
 * If `read` fails on a shard, the call goes on without what it could not read, and that shard's state is
 * SRFC_SHARD_DAMAGED. If the call then fails, it gives SRFC_ERR_STREAM, since the data need not be lost.
 *
 * With `shard_lens`, it reads only the frames that it needs. If that is NULL, as for pipes, each shard is read
 * once, from its start, and the frames before `offset` are decoded too. `places` may be NULL.
 *
 * `states` is as for srfc_open(), and covers the whole of each shard. That takes a pass of its own, so it needs
 * either `shard_lens`, or NULL for `write`, which then only checks the shards.
 *
 * Errors: those of srfc_open(), SRFC_ERR_STREAM, and _RANGE if `offset` is past the end.
 */
enum srfc_status srfc_open_stream(srfc_reader read,
                                  void *const *shards,
                                  const uint64_t *shard_lens,
                                  const uint32_t *places,
                                  size_t count,
                                  uint64_t offset,
                                  uint64_t len,
                                  srfc_writer write,
                                  void *data,
                                  uint32_t *states);

/**
 * srfc_sealed_repair() in a few megabytes of memory. The helpers are passed as for srfc_open_stream(), and the
 * shard is written to the stream `out`. After an error, discard what was written.
 *
 * Errors: those of srfc_sealed_repair(), and SRFC_ERR_STREAM.
 */
enum srfc_status srfc_sealed_repair_stream(uint32_t target,
                                           srfc_reader read,
                                           void *const *shards,
                                           const uint64_t *shard_lens,
                                           size_t count,
                                           uint32_t flags,
                                           srfc_writer write,
                                           void *out);

/* ====================================================================================================
 * 10. Tune for speed: threads, back ends and prepared plans
 * ==================================================================================================== */

/**
 * Spreads large calls over `threads` threads, the caller's among them; 0 means one for each core. srfc
 * starts no thread without this call. In the child of a fork() the codec runs on the caller's thread.
 * No other thread may use the codec meanwhile.
 *
 * Errors: SRFC_ERR_THREADS, _PARAMETER_TOO_LARGE above 1024.
 */
enum srfc_status srfc_codec_set_threads(struct srfc_codec *codec, uint32_t threads);

/**
 * Moves the codec to the named back end. No other thread may use the codec meanwhile.
 *
 * Errors: SRFC_ERR_BACKEND.
 */
enum srfc_status srfc_codec_set_backend(struct srfc_codec *codec, const char *name);

/** The name of the codec's back end, or "" for NULL. The string is static. */
const char *srfc_backend(const struct srfc_codec *codec);

/**
 * The name of the `position`th fastest back end that this CPU can run, from 0, or NULL past the last.
 * The string is static.
 */
const char *srfc_available_backend(size_t position);

/**
 * A decode or a repair, planned once for one loss pattern and any length. It runs on the caller's thread
 * and does not allocate. Threads may share it; each one that runs at the same time as another allocates
 * its scratch memory once.
 */
typedef struct srfc_plan srfc_plan;

/**
 * Plans a decode from the shards `available`. The caller owns `*out` and frees it with srfc_plan_free();
 * it may outlive the codec. After an error it is NULL.
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_prepare_decode(const struct srfc_codec *codec,
                                     const uint32_t *available,
                                     size_t available_count,
                                     struct srfc_plan **out);

/**
 * Plans a repair of `target`, like srfc_prepare_decode(). `flags`: SRFC_ALLOW_WIDE_REPAIR.
 *
 * Errors: SRFC_ERR_WIDE_REPAIR_NEEDED, _TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_prepare_repair(const struct srfc_codec *codec,
                                     uint32_t target,
                                     const uint32_t *available,
                                     size_t available_count,
                                     uint32_t flags,
                                     struct srfc_plan **out);

/**
 * The shards that the plan reads, in ascending order. `*helper_count`: capacity in, count out.
 *
 * Errors: SRFC_ERR_BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_plan_helpers(const struct srfc_plan *plan, uint32_t *helpers, size_t *helper_count);

/**
 * Runs a plan. `shards[i]` is shard i; only the helpers are read, and the others may be NULL. `out_len` is
 * the message's length for a decode, and `shard_len` for a repair.
 *
 * Errors: SRFC_ERR_MISSING_HELPER, _WRONG_LENGTH.
 */
enum srfc_status srfc_plan_run(const struct srfc_plan *plan,
                               const uint8_t *const *shards,
                               size_t shard_count,
                               size_t shard_len,
                               uint8_t *out,
                               size_t out_len);

/** Frees a plan that no call is using. NULL is fine. */
void srfc_plan_free(struct srfc_plan *plan);

/* ====================================================================================================
 * 11. Learn what a code survives and reveals, and choose one
 * ==================================================================================================== */

/**
 * How many of these shards are independent.
 *
 * Errors: SRFC_ERR_INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_rank(const struct srfc_codec *codec,
                           const uint32_t *indices,
                           size_t count,
                           uint32_t *rank);

/**
 * Bounds on how many more losses the shards `available` can always take. They are nearly always equal.
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS if they do not decode, _INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_margin(const struct srfc_codec *codec,
                             const uint32_t *available,
                             size_t available_count,
                             uint32_t *at_least,
                             uint32_t *at_most);

/**
 * How many shards' worth of the message, from 0 to k, the shards `seen` reveal.
 *
 * Errors: SRFC_ERR_INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_exposure(const struct srfc_codec *codec,
                               const uint32_t *seen,
                               size_t seen_count,
                               uint32_t *leaked);

/** For srfc_watched.parity: the shard's first group, which is used when nothing else is missing. */
#define SRFC_FIRST_GROUP 0

/** A local repair that the eavesdropper watched. For a wide one, list its helpers as shards seen. */
typedef struct srfc_watched {
  /** The shard that was rebuilt. */
  uint32_t shard;
  /** The parity of the group that was used, or SRFC_FIRST_GROUP. */
  uint32_t parity;
} srfc_watched;

/**
 * srfc_exposure() of the shards `seen` together with the repairs `watched`. One shard watched through two
 * groups counts both.
 *
 * Errors: SRFC_ERR_INDEX_OUT_OF_RANGE, _NO_SUCH_GROUP.
 */
enum srfc_status srfc_view_exposure(const struct srfc_codec *codec,
                                    const uint32_t *seen,
                                    size_t seen_count,
                                    const struct srfc_watched *watched,
                                    size_t watched_count,
                                    uint32_t *leaked);

/**
 * The coefficient of each of the N outer shards in shard `index`. `*count`: capacity in, N out.
 *
 * Errors: SRFC_ERR_INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_shard_row(const struct srfc_codec *codec,
                                uint32_t index,
                                uint8_t *coefficients,
                                size_t *count);

/** For srfc_local_groups(): only a largest set found of groups with no helper in common. */
#define SRFC_DISJOINT_GROUPS 1

/**
 * The local groups of `shard`, each named by its parity, in the order that a repair tries them.
 * `flags`: SRFC_DISJOINT_GROUPS. `*count`: capacity in, count out.
 *
 * Errors: SRFC_ERR_INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_local_groups(const struct srfc_codec *codec,
                                   uint32_t shard,
                                   uint32_t flags,
                                   uint32_t *parities,
                                   size_t *count);

/**
 * The shards that rebuild `shard` through the group of `parity`, or through SRFC_FIRST_GROUP. Pass
 * srfc_repair() just these to use that group. `*helper_count`: capacity in, count out.
 *
 * Errors: SRFC_ERR_NO_SUCH_GROUP, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_group_helpers(const struct srfc_codec *codec,
                                    uint32_t shard,
                                    uint32_t parity,
                                    uint32_t *helpers,
                                    size_t *helper_count);

/** What a code costs, survives and reveals. A pair of bounds that meet is exact; the rest always is. */
typedef struct srfc_audit_report {
  /** Stored bytes for each byte of the message. */
  double overhead;
  /** The most shards that the repair of a single loss reads; 0 if a single loss can be fatal. */
  uint32_t repair_reads;
  /** The losses that are always survived: at least this many, */
  uint32_t survives_at_least;
  /** and at most this many. */
  uint32_t survives_at_most;
  /** The losses that local repairs always make good: at least this many, */
  uint32_t local_at_least;
  /** and at most this many. */
  uint32_t local_at_most;
  /** u: any this many shards reveal nothing. */
  uint32_t reveal_nothing;
  /** K: the fewest shards that can decode. */
  uint32_t decode_rank;
  /** Any this many shards decode. */
  uint32_t always_decode;
} srfc_audit_report;

/** The chance of surviving a number of losses. */
typedef struct srfc_survival {
  /** How many shards are lost. */
  uint32_t losses;
  /** How many random sets `chance` comes from, or 0 if it is exact. */
  uint32_t samples;
  /** The share of such sets that leave rank K. */
  double chance;
  /** The lower end of the 95% interval. */
  double low;
  /** The upper end. */
  double high;
} srfc_survival;

/**
 * Audits the code, which takes up to a few seconds. `report_size` is sizeof(srfc_audit_report). `fatal`
 * gets the smallest fatal set found, and `survival` an entry for each number of losses up to the first
 * that is always fatal. Their counts are capacity in, count out; n + 1 is always enough, and a NULL count
 * skips that list.
 *
 * Errors: SRFC_ERR_BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_audit(const struct srfc_codec *codec,
                            struct srfc_audit_report *report,
                            size_t report_size,
                            uint32_t *fatal,
                            size_t *fatal_count,
                            struct srfc_survival *survival,
                            size_t *survival_count);

/**
 * Finds codes of `total_shards` shards in SRFC_FIELD_* that survive any `survive` losses: lowest overhead
 * first, each with a cheaper repair than the one before. There may be none. `codes` is an array of structs
 * of `params_size` = sizeof(srfc_params) bytes. `*count`: capacity in, count out; 32 is always enough.
 *
 * Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE above 1024, _BUFFER_TOO_SMALL.
 */
enum srfc_status srfc_choose(uint32_t total_shards,
                             uint32_t survive,
                             uint32_t spied_nodes,
                             uint32_t spied_repairs,
                             uint32_t field,
                             struct srfc_params *codes,
                             size_t params_size,
                             size_t *count);

/**
 * The largest secure rates of the paper's Fig. 3, for an inner code of `dimension` K and rate K/n. The MSR
 * figure is the paper's formula. The MSR code of srfc_vector_new() meets it for up to one watched repair.
 *
 * Errors: SRFC_ERR_ZERO_PARAMETER, _INVALID_ARGUMENT unless 0 < `inner_rate` < 1.
 */
enum srfc_status srfc_rates(uint32_t dimension,
                            double inner_rate,
                            uint32_t locality,
                            uint32_t spied_nodes,
                            uint32_t spied_repairs,
                            double *rfc,
                            double *lrc,
                            double *msr);

/* ====================================================================================================
 * 12. Vector codes, whose repairs download less
 * ==================================================================================================== */

/* The names for srfc_vector_named(). What they stand for never changes. */
#define SRFC_VECTOR_LAYERED "layered" /* stores 2.61x, a repair reads 2 shards' worth, survives any 6 of 20 */
#define SRFC_VECTOR_MSR "msr" /* stores 2.78x, a repair reads 1.9 shards' worth, survives any 10 of 20 */

/** For srfc_vector_shape.kind: a secure fountain code of several layers. It can mint shards. */
#define SRFC_KIND_LAYERED 0

/** For srfc_vector_shape.kind: a secure minimum storage regenerating code, on a Clay code. */
#define SRFC_KIND_MSR 1

/**
 * A code in which a shard is alpha equal, contiguous sub-shards, and a repair reads only some of them.
 * Sub-shard z of shard i has the number alpha * i + z. It works on raw buffers, and does not detect altered
 * shards. Any number of threads may use one at once, and it works after fork().
 */
typedef struct srfc_vector srfc_vector;

/**
 * Everything that fixes a vector code; store it beside the shards. Zero it first. The fields that are marked
 * "layered" must stay 0 for an MSR code.
 */
typedef struct srfc_vector_shape {
  /** sizeof(srfc_vector_shape). Bytes past those that this version knows must be 0. */
  uint32_t struct_size;
  /** SRFC_KIND_*. */
  uint32_t kind;
  /** n: the shards that an encode writes. alpha * n is at most 65536. */
  uint32_t total_shards;
  /**
   * N, the shards before the first parity. For an MSR code it is K: any this many decode, and with
   * h = n - K >= 2, alpha is h to the power of n / h, rounded up.
   */
  uint32_t outer_shards;
  /** The shards that the eavesdropper may read. */
  uint32_t spied_nodes;
  /** The repairs that the eavesdropper may watch, other than wide ones. */
  uint32_t spied_repairs;
  /** Layered: alpha. At most 17 for N from 6 to 15, 15 for N up to 17, and 5 for N up to 51. */
  uint32_t layers;
  /** Layered: a local repair reads at most this many sub-shards of each layer. */
  uint32_t locality;
  /** Layered: redundancy in the outer code, in sub-shards. See srfc_vector_surviving(). */
  uint32_t global_parities;
  /** SRFC_ALLOW_NO_SECRECY, and for a layered code SRFC_ALLOW_FRAGILE. */
  uint32_t flags;
  /** Layered: the public seed of the graphs. */
  uint64_t seed;
} srfc_vector_shape;

/**
 * Makes the vector code of this name, one of the SRFC_VECTOR_* names, as srfc_vector_new() would.
 *
 * Errors: SRFC_ERR_INVALID_ARGUMENT for an unknown name, _BACKEND.
 */
enum srfc_status srfc_vector_named(const char *name, struct srfc_vector **out);

/**
 * Makes a vector code, on the back end that srfc_codec_new() would pick. The caller owns `*out` and frees it
 * with srfc_vector_free(). After an error it is NULL.
 *
 * Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE, _SHAPE_TOO_LARGE, _TOO_FEW_TOTAL_SHARDS,
 * _NO_ROOM_FOR_MESSAGE, _NO_SECRECY, _FRAGILE, _BACKEND.
 */
enum srfc_status srfc_vector_new(const struct srfc_vector_shape *shape, struct srfc_vector **out);

/** Frees a vector code that no call is using, and stops its threads. NULL is fine. */
void srfc_vector_free(struct srfc_vector *code);

/** Like srfc_codec_set_threads(). */
enum srfc_status srfc_vector_set_threads(struct srfc_vector *code, uint32_t threads);

/** Like srfc_codec_set_backend(). */
enum srfc_status srfc_vector_set_backend(struct srfc_vector *code, const char *name);

/** Fills `*out`, of `out_size` = sizeof(srfc_vector_shape) bytes, with the code's shape. */
enum srfc_status srfc_vector_get_shape(const struct srfc_vector *code,
                                       struct srfc_vector_shape *out,
                                       size_t out_size);

/** n: the shards that an encode writes. SIZE_MAX on NULL. */
size_t srfc_vector_total_shards(const struct srfc_vector *code);

/** alpha: the sub-shards in a shard. SIZE_MAX on NULL. */
size_t srfc_vector_sub_shards(const struct srfc_vector *code);

/** The message fills this many sub-shards' worth of bytes. SIZE_MAX on NULL. */
size_t srfc_vector_message_sub_shards(const struct srfc_vector *code);

/**
 * The length of each shard of a message of `message_len` bytes, a multiple of alpha. SIZE_MAX on NULL or
 * overflow.
 */
size_t srfc_vector_shard_len(const struct srfc_vector *code, size_t message_len);

/** The bytes of randomness that such a message takes. SIZE_MAX on NULL or overflow. */
size_t srfc_vector_randomness_len(const struct srfc_vector *code, size_t message_len);

/** Like srfc_encode(), with `shard_len` = srfc_vector_shard_len(). */
enum srfc_status srfc_vector_encode(const struct srfc_vector *code,
                                    const uint8_t *message,
                                    size_t message_len,
                                    uint8_t *const *shards,
                                    size_t shard_count,
                                    size_t shard_len);

/** Like srfc_encode_with_randomness(), with `randomness_len` = srfc_vector_randomness_len(). */
enum srfc_status srfc_vector_encode_with_randomness(const struct srfc_vector *code,
                                                    const uint8_t *message,
                                                    size_t message_len,
                                                    const uint8_t *randomness,
                                                    size_t randomness_len,
                                                    uint8_t *const *shards,
                                                    size_t shard_count,
                                                    size_t shard_len);

/** Like srfc_decode(), from any shards that suffice. */
enum srfc_status srfc_vector_decode(const struct srfc_vector *code,
                                    const uint8_t *const *shards,
                                    size_t shard_count,
                                    size_t shard_len,
                                    uint8_t *message,
                                    size_t message_len);

/**
 * The numbers of the sub-shards to fetch for a repair of `target` from the shards `available`, in ascending
 * order. A layered code takes the first intact group of each layer, and an MSR code a part of every other
 * shard. Where that cannot be done, the repair is wide. `flags`: SRFC_ALLOW_WIDE_REPAIR. `*number_count`:
 * capacity in, count out; alpha * `available_count` is always enough.
 *
 * Errors: those of srfc_repair_helpers(), and SRFC_ERR_CANNOT_MINT.
 */
enum srfc_status srfc_vector_repair_reads(const struct srfc_vector *code,
                                          uint32_t target,
                                          const uint32_t *available,
                                          size_t available_count,
                                          uint32_t flags,
                                          uint32_t *numbers,
                                          size_t *number_count);

/**
 * Like srfc_repair(). It reads only the sub-shards that srfc_vector_repair_reads() names. A layered code
 * mints `target` if it lies past n.
 *
 * Errors: those of srfc_repair(), and SRFC_ERR_CANNOT_MINT.
 */
enum srfc_status srfc_vector_repair(const struct srfc_vector *code,
                                    uint32_t target,
                                    const uint8_t *const *shards,
                                    size_t shard_count,
                                    size_t shard_len,
                                    uint32_t flags,
                                    uint8_t *out);

/**
 * srfc_vector_repair() from sub-shards alone. For each i below `count`, `sub_shards[i]` is the
 * `sub_shard_len` bytes of sub-shard `numbers[i]`, or NULL if it could not be fetched. They may come in any
 * order. `out` takes alpha * `sub_shard_len` bytes.
 *
 * Errors: SRFC_ERR_MISSING_HELPER, _WIDE_REPAIR_NEEDED, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE, _CANNOT_MINT,
 * _TOO_FEW_SHARDS, _INVALID_ARGUMENT for a number that is given twice.
 */
enum srfc_status srfc_vector_repair_from_reads(const struct srfc_vector *code,
                                               uint32_t target,
                                               const uint32_t *numbers,
                                               const uint8_t *const *sub_shards,
                                               size_t count,
                                               size_t sub_shard_len,
                                               uint32_t flags,
                                               uint8_t *out);

/**
 * How many sub-shards' worth of the message someone learns who has read the shards `seen`, watched the
 * repairs of the shards `watched`, and read the sub-shards `reads`. A watched repair is the one that runs
 * when no other shard is lost; for any other, put its target in `seen` and its reads in `reads`. `*exact` is
 * 0 if `*leaked` is only an upper bound, as for a large MSR code and a view beyond its promise. With an MSR
 * code this can take seconds.
 *
 * Errors: SRFC_ERR_INDEX_OUT_OF_RANGE.
 */
enum srfc_status srfc_vector_exposure(const struct srfc_vector *code,
                                      const uint32_t *seen,
                                      size_t seen_count,
                                      const uint32_t *watched,
                                      size_t watched_count,
                                      const uint32_t *reads,
                                      size_t read_count,
                                      uint32_t *leaked,
                                      uint32_t *exact);

/** What a vector code costs and survives, in whole shards. A pair of bounds that meet is exact. */
typedef struct srfc_vector_report {
  /** Stored bytes for each byte of the message. */
  double overhead;
  /** The most shards' worth of bytes that the repair of a single loss reads. */
  double download;
  /** The fewest shards that such a repair reads from, */
  uint32_t fewest_contacts;
  /** and the most. */
  uint32_t most_contacts;
  /** The losses that are always survived: at least this many, */
  uint32_t survives_at_least;
  /** and at most this many. */
  uint32_t survives_at_most;
  /** The losses that are always made good without a wide repair: at least this many, */
  uint32_t local_at_least;
  /** and at most this many. */
  uint32_t local_at_most;
} srfc_vector_report;

/** Fills `*out`, of `out_size` = sizeof(srfc_vector_report) bytes. For a layered code it takes a few seconds. */
enum srfc_status srfc_vector_audit(const struct srfc_vector *code,
                                   struct srfc_vector_report *out,
                                   size_t out_size);

/**
 * Gives a layered `*shape` the least `global_parities` that survive any `losses` losses, and the first seed
 * that needs no more, of the `seed_count` from its own on. `*proven` is 1 if every set of losses was tried.
 * If it is 0, the shape covers the worst set that a search found, and a worse one may lose the data. Each
 * seed takes a few seconds at most.
 *
 * Errors: those of srfc_vector_new(); SRFC_ERR_PARAMETER_TOO_LARGE above 4096 seeds, _INVALID_ARGUMENT for
 * an MSR code.
 */
enum srfc_status srfc_vector_surviving(struct srfc_vector_shape *shape,
                                       uint32_t losses,
                                       uint32_t seed_count,
                                       uint32_t *proven);

/* ====================================================================================================
 * 13. The outer code by itself
 * ==================================================================================================== */

/** An (N, K) Gabidulin code. It has no pads, so it keeps no secret. Threads may share it. */
typedef struct srfc_gabidulin srfc_gabidulin;

/**
 * Makes the code of `length` N and `dimension` K in SRFC_FIELD_*. The caller owns `*out` and frees it with
 * srfc_gabidulin_free(). After an error it is NULL.
 *
 * Errors: those of srfc_codec_new().
 */
enum srfc_status srfc_gabidulin_new(uint32_t field,
                                    uint32_t length,
                                    uint32_t dimension,
                                    struct srfc_gabidulin **out);

/** Frees a code that no call is using. NULL is fine. */
void srfc_gabidulin_free(struct srfc_gabidulin *code);

/** The length of each evaluation of a message of `message_len` bytes. SIZE_MAX on NULL or overflow. */
size_t srfc_gabidulin_evaluation_len(const struct srfc_gabidulin *code, size_t message_len);

/**
 * Writes the `count` = N evaluations, at the points 1, x, x^2 and so on.
 *
 * Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT.
 */
enum srfc_status srfc_gabidulin_encode(const struct srfc_gabidulin *code,
                                       const uint8_t *message,
                                       size_t message_len,
                                       uint8_t *const *evaluations,
                                       size_t count,
                                       size_t evaluation_len);

/**
 * Recovers the message from `count` evaluations, K of them at independent points; NULL ones are missing.
 * `points` is `count` rows of N bytes: byte i of row j is the coefficient of x^i in point j.
 *
 * Errors: SRFC_ERR_TOO_FEW_SHARDS, _WRONG_LENGTH, _INVALID_GRAPH.
 */
enum srfc_status srfc_gabidulin_decode(const struct srfc_gabidulin *code,
                                       const uint8_t *points,
                                       const uint8_t *const *evaluations,
                                       size_t count,
                                       size_t evaluation_len,
                                       uint8_t *message,
                                       size_t message_len);

/* ====================================================================================================
 * 14. Versions and messages
 * ==================================================================================================== */

#define SRFC_VERSION "0.1.0"
#define SRFC_VERSION_MAJOR 0
#define SRFC_VERSION_MINOR 1
#define SRFC_VERSION_PATCH 0

/** The version of the library in use, like SRFC_VERSION for the header. Do not free it. */
const char *srfc_version(void);

/** A fixed English message for a status, or for a number that is none. Never NULL; do not free it. */
const char *srfc_strerror(int status);

#ifdef __cplusplus
}
#endif

#endif /* SRFC_H */
