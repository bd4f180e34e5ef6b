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
 * @SECTIONS@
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
