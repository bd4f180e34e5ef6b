/* A storage node rebuilds its lost shard of a vector code. It reads only byte ranges of the other nodes' files,
 * and counts them.
 *
 *     cc range_repair.c $(pkg-config --cflags --libs srfc) -o range_repair
 */
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NODES = 20, MOST_READS = 190, MESSAGE_LEN = 1000000 };

/* One file for each node. */
static FILE *disks[NODES];

static int read_range(uint32_t node, size_t offset, size_t len, uint8_t *into) {
  return fseek(disks[node], (long)offset, SEEK_SET) == 0 && fread(into, 1, len, disks[node]) == len;
}

static int rebuild(const srfc_vector *code, uint32_t lost, size_t shard_len, uint8_t *out) {
  uint32_t up[NODES], numbers[MOST_READS], leaked, exact;
  size_t up_count = 0, count = MOST_READS;
  for (uint32_t node = 0; node < NODES; node++)
    if (node != lost) up[up_count++] = node;
  if (srfc_vector_repair_reads(code, lost, up, up_count, 0, numbers, &count) != SRFC_OK) return 0;

  /* Sub-shard `number` is part `number % alpha` of node `number / alpha`. Neighbours are one range. */
  const size_t alpha = srfc_vector_sub_shards(code), len = shard_len / alpha;
  const uint8_t *reads[MOST_READS];
  uint8_t *fetched = malloc(count * len);
  size_t ranges = 0;
  int ok = fetched != NULL;
  for (size_t first = 0, end; ok && first < count; first = end, ranges++) {
    end = first + 1;
    while (end < count && numbers[end] == numbers[end - 1] + 1 && numbers[end] % alpha != 0) end++;
    ok = read_range((uint32_t)(numbers[first] / alpha), numbers[first] % alpha * len, (end - first) * len,
                    fetched + first * len);
    for (size_t i = first; i < end; i++) reads[i] = fetched + i * len;
  }
  ok = ok && srfc_vector_repair_from_reads(code, lost, numbers, reads, count, len, 0, out) == SRFC_OK &&
       srfc_vector_exposure(code, &lost, 1, NULL, 0, numbers, count, &leaked, &exact) == SRFC_OK;
  if (ok)
    printf("  shard %2u: %3zu ranges, %zu bytes, %.2f shards' worth; the node learnt %u sub-shards of the message\n",
           (unsigned)lost, ranges, count * len, (double)count / (double)alpha, (unsigned)leaked);
  free(fetched);
  return ok;
}

/* Stores a message on the nodes, then has two of them rebuild their shards. */
static int demonstrate(const char *name) {
  static const uint8_t message[MESSAGE_LEN] = "the only copy";
  srfc_vector *code;
  if (srfc_vector_named(name, &code) != SRFC_OK) return 0;
  const size_t shard_len = srfc_vector_shard_len(code, MESSAGE_LEN);
  uint8_t *memory = malloc((NODES + 1) * shard_len), *shards[NODES + 1];
  int ok = memory != NULL;
  for (size_t node = 0; ok && node <= NODES; node++) shards[node] = memory + node * shard_len;
  ok = ok && srfc_vector_encode(code, message, MESSAGE_LEN, shards, NODES, shard_len) == SRFC_OK;
  for (size_t node = 0; node < NODES; node++) {
    disks[node] = ok ? tmpfile() : NULL;
    /* Without a buffer, a read takes no more than its range. */
    ok = disks[node] && setvbuf(disks[node], NULL, _IONBF, 0) == 0 &&
         fwrite(shards[node], 1, shard_len, disks[node]) == shard_len;
  }

  printf("%s, with shards of %zu bytes:\n", name, shard_len);
  for (uint32_t lost = 7; ok && lost < NODES; lost += 10)
    ok = rebuild(code, lost, shard_len, shards[NODES]) && memcmp(shards[NODES], shards[lost], shard_len) == 0;

  for (size_t node = 0; node < NODES; node++)
    if (disks[node]) fclose(disks[node]);
  free(memory);
  srfc_vector_free(code);
  return ok;
}

int main(void) {
  if (demonstrate(SRFC_VECTOR_LAYERED) && demonstrate(SRFC_VECTOR_MSR)) return 0;
  fprintf(stderr, "the repair failed. %s\n", srfc_last_error());
  return 1;
}
