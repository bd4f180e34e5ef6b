/* One encode or decode by srfc or by a ramp scheme on ISA-L's NEON code, between two calls of mark().
 *
 *     calls BACKEND|isa-l PROFILE encode|decode
 *
 * The pads are given, so the cipher is left out on both sides. It prints the length of the message. */
#include <erasure_code.h>
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Eight whole rows. */
enum { SHARD = 8 * 960, MOST = 32 };

void ec_encode_data_neon(int len, int sources, int results, uint8_t *tables, uint8_t **from, uint8_t **to);

static uint8_t message[MOST * SHARD], pads[MOST * SHARD], decoded[MOST * SHARD], memory[MOST][SHARD], *shards[MOST];
static uint8_t pad_tables[32 * MOST * MOST], parity_tables[32 * MOST * MOST];
static int k, u, n;
static srfc_codec *codec;

__attribute__((noinline)) void mark(void) { __asm__ volatile("" ::: "memory"); }

static void add(uint8_t *restrict sum, const uint8_t *restrict term) {
#pragma GCC unroll 8
  for (int i = 0; i < SHARD; i++) sum[i] ^= term[i];
}

/* The first u shards are pads, the next k the message plus a product of the pads, and the rest products of all those. */
static int ramp(int encodes) {
  uint8_t *pieces[MOST];
  for (int i = 0; i < k; i++) pieces[i] = (encodes ? message : decoded) + i * SHARD;
  if (encodes) memcpy(memory, pads, (size_t)u * SHARD);
  uint8_t **sums = encodes ? shards + u : pieces, **terms = encodes ? pieces : shards + u;
  ec_encode_data_neon(SHARD, u, k, pad_tables, shards, sums);
  for (int i = 0; i < k; i++) add(sums[i], terms[i]);
  if (encodes) ec_encode_data_neon(SHARD, k + u, n - k - u, parity_tables, shards, shards + k + u);
  return 0;
}

static int ours(int encodes) {
  size_t len = (size_t)k * SHARD;
  if (encodes) return srfc_encode_with_randomness(codec, message, len, pads, (size_t)u * SHARD, shards, n, SHARD);
  return srfc_decode(codec, (const uint8_t *const *)shards, n, SHARD, decoded, len);
}

static void make_tables(int sources, int results, uint8_t *tables) {
  uint8_t matrix[MOST * MOST];
  gf_gen_cauchy1_matrix(matrix, sources + results, sources);
  ec_init_tables_base(sources, results, matrix + sources * sources, tables);
}

int main(int argc, char **argv) {
  srfc_params params;
  if (argc != 4 || srfc_profile(argv[2], &params, sizeof params) || srfc_codec_new(&params, &codec)) return 2;
  int (*run)(int) = strcmp(argv[1], "isa-l") ? ours : ramp;
  if (run == ours && srfc_codec_set_backend(codec, argv[1])) return 2;
  k = params.message_shards, n = params.total_shards, u = params.spied_nodes + params.locality * params.spied_repairs;
  for (int i = 0; i < n; i++) shards[i] = memory[i];
  for (int i = 0; i < k * SHARD; i++) message[i] = i ^ i >> 8, pads[i] = 7 * i ^ i >> 5;
  make_tables(u, k, pad_tables);
  make_tables(k + u, n - k - u, parity_tables);

  int encodes = !strcmp(argv[3], "encode"), failed = run(1) || run(0);
  mark();
  failed |= run(encodes);
  mark();
  printf("%d\n", k * SHARD);
  return failed || memcmp(message, decoded, (size_t)k * SHARD);
}
