// srfc.hpp does each job, and checks each length. CI runs this under AddressSanitizer.
#include <array>
#include <cstddef>
#include <numeric>
#include <srfc.hpp>
#include <string_view>

#include "support.h"

#define THROWS(expected, ...)                         \
  do {                                                \
    try {                                             \
      __VA_ARGS__;                                    \
      CHECK(!"it threw nothing");                     \
    } catch (const srfc::Error &error) {              \
      CHECK(error.status() == SRFC_ERR_##expected);   \
      CHECK(*error.what());                           \
    }                                                 \
  } while (0)

namespace {

using srfc::Bytes;
using Stripe = std::vector<Bytes>;

static_assert(std::is_convertible_v<std::string_view, srfc::View> && std::is_convertible_v<std::array<std::byte, 9> &, srfc::Buffer>);
static_assert(!std::is_convertible_v<const Bytes &, srfc::Buffer> && !std::is_convertible_v<const Stripe &, srfc::Buffers>);
static_assert(!std::is_convertible_v<std::vector<int> &, srfc::View> && !std::is_convertible_v<const char (&)[4], srfc::View>);

Bytes some_bytes(size_t len) {
  Bytes bytes(len);
  for (size_t i = 0; i < len; i++) bytes[i] = uint8_t(i * 131 + (i >> 9));
  return bytes;
}

// In memory of its own, so that a read past its end is caught.
void cut(Bytes &shard, size_t len) { shard = Bytes(shard.begin(), shard.begin() + len); }

// The forms that were released first, of either class.
template <typename Code>
void test_pointers(const Code &code) {
  const Bytes message = some_bytes(100000);
  const Stripe whole = code.encode(message.data(), message.size());
  const size_t len = whole[0].size();
  for (size_t kept : {size_t{0}, size_t{10}, len + 1}) {
    Stripe shards = whole;
    std::fill(shards[3].begin(), shards[3].end(), 0);
    shards[3].resize(kept);
    const srfc::Shards plain = srfc::pointers(shards);
    CHECK(code.decode(srfc::pointers(shards), len, message.size()) == message && code.decode(plain, len, message.size()) == message);
    CHECK(code.repair(3, srfc::pointers(shards), len) == whole[3] && srfc::present(srfc::pointers(shards)).size() == N - 1);
  }
  auto roomy = whole;
  for (auto &shard : roomy) shard.resize(len + 100);
  CHECK(code.repair(3, srfc::pointers(roomy), len) == whole[3]);
  Stripe shards = whole;
  for (Bytes &shard : shards) cut(shard, len / 2);
  THROWS(WRONG_LENGTH, code.decode(srfc::pointers(shards), len, message.size()));
  THROWS(WRONG_LENGTH, code.repair(3, srfc::pointers(shards), len));
  for (Bytes &shard : shards) shard.clear();
  THROWS(TOO_FEW_SHARDS, code.decode(srfc::pointers(shards), len, message.size()));
}

void test_coding(const srfc::Codec &codec) {
  const Bytes message = some_bytes(100000);
  const size_t len = codec.shard_len(message.size());
  Bytes memory(N * len), back(message.size());
  std::vector<srfc::Buffer> own;
  for (size_t i = 0; i < N; i++) own.push_back(srfc::Buffer(memory).part(i * len, len));
  codec.encodev({srfc::View(message).part(0, 5000), srfc::View(), srfc::View(message).part(5000, 95000)}, own);
  CHECK(codec.decode(own, message.size()) == message);
  codec.encode_into(message, own);
  codec.decodev(own, {srfc::Buffer(back).part(0, 1), srfc::Buffer(back).part(1, 99999)});
  CHECK(back == message && codec.decode(codec.encode(Bytes()), 0).empty());
  THROWS(RANGE, srfc::View(message).part(1, message.size()));
  own[19] = own[19].part(0, len - 1);
  THROWS(WRONG_LENGTH, codec.encode_into(message, own));
  THROWS(WRONG_LENGTH, codec.encodev({message}, own));
  own.pop_back();
  THROWS(WRONG_SHARD_COUNT, codec.encode_into(message, own));

  Stripe shards = codec.encode(message);
  shards[3].clear();
  const srfc::Plan plan = codec.prepare_decode(codec.preferred_helpers(srfc::present(shards)));
  std::fill(back.begin(), back.end(), 0);
  plan.run(shards, back);
  CHECK(back == message && codec.decode(shards, message.size()) == message);
  THROWS(WRONG_LENGTH, codec.decode(shards, message.size() / 2));
  cut(shards[4], 10);
  THROWS(WRONG_LENGTH, codec.decode_into(shards, back));
  THROWS(WRONG_LENGTH, codec.decodev(shards, {back}));
  THROWS(WRONG_LENGTH, plan.run(shards, back));
  shards[4].clear();
  THROWS(MISSING_HELPER, plan.run(shards, back));
  THROWS(TOO_FEW_SHARDS, codec.decode_into(Stripe(N), back));
  THROWS(TOO_FEW_SHARDS, codec.decodev(Stripe(N), {back}));
}

void test_ranges(const srfc::Codec &codec) {
  const Bytes message = some_bytes(1 << 20), expected(&message[50000], &message[54096]);
  const Stripe shards = codec.encode(message);
  size_t fetched = 0;
  const auto fetch = [&](const srfc::Fetch &wanted) {
    Stripe parts(N);
    for (uint32_t i : wanted.helpers) parts[i].assign(shards[i].begin() + wanted.offset, shards[i].begin() + wanted.offset + wanted.len);
    fetched += wanted.helpers.size() * wanted.len;
    return parts;
  };
  const srfc::RangeParts parts = codec.range_parts(message.size(), 50000, 4096, srfc::present(shards));
  Stripe rows = fetch(parts.rows), key_shares = fetch(parts.key);
  Bytes out(4096), again(4096);
  codec.decode_range_into(rows, key_shares, message.size(), 50000, out);
  codec.decode_range_into(shards, message.size(), 50000, again);
  CHECK(out == expected && again == expected && fetched < 5 * out.size());
  THROWS(WRONG_LENGTH, codec.decode_range_into(rows, message.size(), 50000, out));
  THROWS(RANGE, codec.decode_range_into(shards, message.size(), message.size() - 1, out));
  Stripe &spoilt = parts.key.helpers.empty() ? rows : key_shares;
  for (Bytes &part : spoilt) cut(part, part.size() / 2);
  THROWS(WRONG_LENGTH, codec.decode_range_into(rows, key_shares, message.size(), 50000, out));
}

void test_upkeep(const srfc::Codec &codec) {
  const Stripe whole = codec.encode(some_bytes(30000));
  Stripe shards = whole;
  CHECK(codec.scrub(shards).agree);
  shards[2].clear();
  shards[7][99] ^= 1;
  const srfc::Scrub scrub = codec.scrub(shards);
  CHECK(!scrub.agree && scrub.states[7] == SRFC_SHARD_ALTERED && scrub.states[2] == SRFC_SHARD_FOREIGN);
  CHECK(codec.repair_many_helpers({2, 7}, srfc::present(shards)).size() <= 6);
  THROWS(WRONG_LENGTH, codec.repair_many_into({2, 7}, shards, {shards[2], shards[7]}));
  THROWS(WRONG_SHARD_COUNT, codec.repair_many_into({2, 7}, shards, {shards[7]}));
  THROWS(WRONG_LENGTH, codec.repair_into(2, shards, shards[2]));
  shards[2].resize(whole[2].size());
  codec.repair_many_into({2, 7}, shards, {shards[2], shards[7]});
  CHECK(shards == whole);
  cut(shards[5], 15);
  Bytes rebuilt(whole[5].size());
  codec.repair_into(5, shards, rebuilt);
  CHECK(rebuilt == whole[5]);
  THROWS(WRONG_LENGTH, codec.scrub(shards));
  THROWS(WRONG_LENGTH, codec.repair_into(6, shards, rebuilt));
  for (Bytes &shard : shards) shard.clear();
  THROWS(TOO_FEW_SHARDS, codec.scrub(shards));
  THROWS(TOO_FEW_SHARDS, codec.repair_into(6, shards, shards[6]));
  THROWS(TOO_FEW_SHARDS, codec.repair_many_into({6}, shards, {shards[6]}));
}

void test_sealed(const srfc::Codec &codec) {
  const Bytes data = some_bytes(400000);
  const Stripe whole = codec.seal(data);
  Stripe shards = whole;
  shards[1].clear();
  cut(shards[2], 5000);
  CHECK(srfc::open(shards) == data && srfc::open(codec.seal(std::string())).empty());
  // The first header is that of a code with a smaller k, so the room for the data is guessed too low.
  srfc_params narrow = srfc::profile(SRFC_PROFILE_DEFAULT);
  narrow.message_shards = 1;
  Stripe mixed = whole;
  mixed[0] = srfc::Codec(narrow).seal(data)[0];
  cut(mixed[0], 1000);
  CHECK(srfc::open(mixed) == data && srfc::open(shards).capacity() < 2 * data.size());
  CHECK(srfc::check_sealed(shards[3])->index == 3 && !srfc::check_sealed(shards[2]) && !srfc::check_sealed(shards[1]));

  srfc::Indices places(N);
  std::iota(places.begin(), places.end(), 0);
  std::vector<uint32_t> states;
  Bytes back(data.size() + 1);
  CHECK(srfc::open_into(shards, back, places, &states) == data.size() && std::equal(data.begin(), data.end(), back.begin()));
  CHECK(states[0] == SRFC_SHARD_GOOD && states[1] == SRFC_SHARD_FOREIGN && states[2] == SRFC_SHARD_DAMAGED);
  THROWS(BUFFER_TOO_SMALL, srfc::open_into(shards, srfc::Buffer(back).part(0, 10)));
  THROWS(WRONG_SHARD_COUNT, srfc::open(shards, {0, 1}));
  THROWS(WRONG_LENGTH, codec.seal_into(data, shards));
  shards[2] = whole[2];
  CHECK(srfc::sealed_repair(1, shards) == whole[1]);
}

}  // namespace

int main() {
  test_pointers(srfc::Vector(SRFC_VECTOR_LAYERED));
  for (const char *name : {SRFC_PROFILE_DEFAULT, SRFC_PROFILE_COMPACT}) {
    const std::string text = srfc::format_params(srfc::profile(name));
    const srfc::Codec codec(srfc::parse_params(text));
    CHECK(srfc::format_params(codec.params()) == text);
    THROWS(INVALID_ARGUMENT, srfc::parse_params(text + '\0' + "more"));
    test_pointers(codec);
    test_coding(codec);
    test_ranges(codec);
    test_upkeep(codec);
    test_sealed(codec);
  }
}
