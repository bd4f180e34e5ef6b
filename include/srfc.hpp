// RAII and exceptions over srfc.h, for C++17. SPDX-License-Identifier: MIT OR Apache-2.0
//
// Buffers are passed as a View or a Buffer, which any contiguous container of bytes converts to, and lists of
// shards as any container of those. Every length is checked, and an empty shard is a missing one:
//
//     srfc::Codec codec("default");
//     std::vector<srfc::Bytes> shards = codec.encode(message);
//     shards[3].clear();
//     codec.decode_into(shards, message);
//
// The forms that take `Shards` and a length have only pointers, and trust that length as C does. For a call that is
// not wrapped, pass get() to the C function and its result to check().
#ifndef SRFC_HPP
#define SRFC_HPP

#include <algorithm>
#include <initializer_list>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#if __has_include(<sys/uio.h>)
#include <sys/uio.h>
#endif

#include "srfc.h"

namespace srfc {

using Bytes = std::vector<uint8_t>;
using Indices = std::vector<uint32_t>;
// Element i points at shard i, or is null if that one is missing.
using Shards = std::vector<const uint8_t *>;

class Error : public std::runtime_error {
 public:
  explicit Error(srfc_status status) : std::runtime_error(srfc_last_error()), status_(status) {}
  Error(srfc_status status, const std::string &message) : std::runtime_error(message), status_(status) {}
  srfc_status status() const noexcept { return status_; }

 private:
  srfc_status status_;
};

inline void check(srfc_status status) {
  if (status != SRFC_OK) throw Error(status);
}

// Bytes that belong to someone else, and must outlive this.
template <typename Byte>
class Span {
  template <typename Container>
  using Item = std::remove_pointer_t<decltype(std::data(std::declval<Container &>()))>;
  // An array of char is left out, since it is not clear whether its final NUL is meant.
  template <typename Container>
  using IfBytes = std::enable_if_t<sizeof(Item<Container>) == 1 && (std::is_const_v<Byte> || !std::is_const_v<Item<Container>>) &&
                                   !(std::is_array_v<std::remove_reference_t<Container>> && std::is_same_v<const Item<Container>, const char>)>;
  using Void = std::conditional_t<std::is_const_v<Byte>, const void, void>;

 public:
  Span() = default;
  Span(Void *data, size_t size) noexcept : data_(static_cast<Byte *>(data)), size_(size) {}
  template <typename Container, typename = IfBytes<Container>>
  Span(Container &&bytes) noexcept : Span(std::data(bytes), std::size(bytes)) {}

  Byte *data() const noexcept { return data_; }
  size_t size() const noexcept { return size_; }

  // `len` of its bytes, from `offset` on.
  Span part(size_t offset, size_t len) const {
    if (offset > size_ || len > size_ - offset) throw Error(SRFC_ERR_RANGE, "the part lies outside the buffer");
    return {data_ + offset, len};
  }

 private:
  Byte *data_ = nullptr;
  size_t size_ = 0;
};

// Shards by index, or the pieces of a message, as a function takes them.
template <typename Byte>
class Spans {
  template <typename List>
  using IfList = std::enable_if_t<std::is_convertible_v<decltype(*std::begin(std::declval<List &>())), Span<Byte>>>;

 public:
  Spans(std::initializer_list<Span<Byte>> list) {
    for (Span<Byte> span : list) add(span);
  }
  template <typename List, typename = IfList<List>>
  Spans(List &&list) {
    for (auto &&span : list) add(span);
  }

  size_t size() const noexcept { return starts_.size(); }
  // Null for each that is empty.
  Byte *const *starts() const noexcept { return starts_.data(); }
  const size_t *lens() const noexcept { return lens_.data(); }
  size_t longest() const { return lens_.empty() ? 0 : *std::max_element(lens_.begin(), lens_.end()); }

  // The length of all that are neither empty nor `ignored`, or 0 if there are none. Throws if they differ.
  size_t common_len(const Indices &ignored = {}) const {
    size_t len = 0;
    for (uint32_t i = 0; i < size(); i++) {
      if (!lens_[i] || std::count(ignored.begin(), ignored.end(), i)) continue;
      if (len && lens_[i] != len)
        throw Error(SRFC_ERR_WRONG_LENGTH, "buffer " + std::to_string(i) + " has " + std::to_string(lens_[i]) +
                                               " bytes, but those before it have " + std::to_string(len));
      len = lens_[i];
    }
    return len;
  }

 private:
  void add(Span<Byte> span) {
    starts_.push_back(span.size() ? span.data() : nullptr);
    lens_.push_back(span.size());
  }

  std::vector<Byte *> starts_;
  std::vector<size_t> lens_;
};

using View = Span<const uint8_t>;
using Buffer = Span<uint8_t>;
using Views = Spans<const uint8_t>;
using Buffers = Spans<uint8_t>;

inline srfc_params profile(const char *name) {
  srfc_params params;
  check(srfc_profile(name, &params, sizeof params));
  return params;
}

// See srfc_params_format().
inline std::string format_params(const srfc_params &params) {
  char text[1024];
  size_t size = sizeof text;
  check(srfc_params_format(&params, text, &size));
  return text;
}

inline srfc_params parse_params(const std::string &text) {
  if (text.find('\0') != text.npos) throw Error(SRFC_ERR_INVALID_ARGUMENT, "the parameters hold a NUL");
  srfc_params params;
  check(srfc_params_parse(text.c_str(), &params, sizeof params));
  return params;
}

namespace detail {
// What pointers() gives: it remembers how long they are, so that no call takes them for longer or shorter.
struct Measured : Shards {
  explicit Measured(size_t shard_len) : len(shard_len) {}
  Measured &operator=(const Shards &shards) {
    Shards::operator=(shards);
    len = SIZE_MAX;
    return *this;
  }

  // A vector may be longer than its shard, so a length that is too short goes unnoticed. The forms on views catch it.
  const Shards &holding(size_t shard_len) const {
    if (shard_len <= len || !len) return *this;
    throw Error(SRFC_ERR_WRONG_LENGTH, "the length given is " + std::to_string(shard_len) + ", but the shards have " + std::to_string(len) + " bytes");
  }

  size_t len;
};
}  // namespace detail

// Shards whose length is not the most common one count as missing, as do empty ones.
inline detail::Measured pointers(const std::vector<Bytes> &shards) {
  std::map<size_t, size_t> counts = {{0, 0}};
  for (const Bytes &shard : shards) counts[shard.size()] += !shard.empty();
  const auto is_rarer = [](const auto &one, const auto &other) { return one.second < other.second; };
  detail::Measured result(std::max_element(counts.rbegin(), counts.rend(), is_rarer)->first);
  for (const Bytes &shard : shards) result.push_back(result.len && shard.size() == result.len ? shard.data() : nullptr);
  return result;
}

// The indices of the shards that are not null.
inline Indices present(const Shards &shards) {
  Indices result;
  for (uint32_t i = 0; i < shards.size(); i++)
    if (shards[i]) result.push_back(i);
  return result;
}

// The indices of the shards that are not empty.
template <typename List, typename = std::enable_if_t<!std::is_base_of_v<Shards, List>, decltype(Views(std::declval<const List &>()))>>
Indices present(const List &shards) {
  const Views views(shards);
  return present(Shards(views.starts(), views.starts() + views.size()));
}

namespace detail {
struct Free {
  void operator()(srfc_codec *codec) const noexcept { srfc_codec_free(codec); }
  void operator()(srfc_plan *plan) const noexcept { srfc_plan_free(plan); }
  void operator()(srfc_vector *code) const noexcept { srfc_vector_free(code); }
};

// The result of a call that lists helpers. No decode, and no repair of one shard, has more than 255.
template <typename Call>
Indices helpers(Call call, size_t most = 255) {
  Indices result(most);
  check(call(result.data(), &most));
  result.resize(most);
  return result;
}

inline void check_len(std::string_view what, size_t actual, size_t expected) {
  if (actual != expected)
    throw Error(SRFC_ERR_WRONG_LENGTH, std::string(what) + " has " + std::to_string(actual) + " bytes; it must have " + std::to_string(expected));
}

// Checks that every buffer has `len` bytes.
inline uint8_t *const *outputs(const Buffers &buffers, size_t len) {
  for (size_t i = 0; i < buffers.size(); i++)
    if (buffers.lens()[i] != len) check_len("output buffer " + std::to_string(i), buffers.lens()[i], len);
  return buffers.starts();
}

// The length to pass for shards that are read. With none, C would take 0 to mean that all are there, and empty.
inline size_t input_len(const Views &shards, size_t if_none, const Indices &ignored = {}) {
  const size_t len = shards.common_len(ignored);
  return len ? len : if_none;
}

// The result of a call that is told its room, and says how much it needs.
template <typename Call>
Bytes sized(size_t guess, Call call) {
  Bytes result(guess);
  srfc_status status = call(result.data(), &guess);
  if (status == SRFC_ERR_BUFFER_TOO_SMALL) {
    result.resize(guess);
    status = call(result.data(), &guess);
  }
  check(status);
  result.resize(guess);
  return result;
}

inline const uint32_t *places(const Indices &places, const Views &shards) {
  if (!places.empty() && places.size() != shards.size()) throw Error(SRFC_ERR_WRONG_SHARD_COUNT, "give one place for each shard");
  return places.empty() ? nullptr : places.data();
}

#if __has_include(<sys/uio.h>)
template <typename Byte>
std::vector<iovec> iovecs(const Spans<Byte> &pieces) {
  std::vector<iovec> result;
  for (size_t i = 0; i < pieces.size(); i++) result.push_back({const_cast<uint8_t *>(pieces.starts()[i]), pieces.lens()[i]});
  return result;
}
#endif
}  // namespace detail

// The same bytes of several shards.
struct Fetch {
  Indices helpers;
  size_t offset = 0, len = 0;
};

// What to fetch for a range of the message. `key` has no helpers unless the code is compact.
struct RangeParts {
  Fetch rows, key;
};

struct Scrub {
  bool agree;
  // For each shard, a SRFC_SHARD_*. See srfc_scrub().
  std::vector<uint32_t> states;
};

// Owns a srfc_plan. It can be moved, and shared between threads.
class Plan {
 public:
  explicit Plan(srfc_plan *owned) noexcept : plan_(owned) {}
  const srfc_plan *get() const noexcept { return plan_.get(); }

  Indices helpers() const {
    return detail::helpers([&](uint32_t *out, size_t *count) { return srfc_plan_helpers(get(), out, count); });
  }

  void run(const Shards &shards, size_t shard_len, uint8_t *out, size_t out_len) const {
    check(srfc_plan_run(get(), shards.data(), shards.size(), shard_len, out, out_len));
  }
  void run(const detail::Measured &shards, size_t shard_len, uint8_t *out, size_t out_len) const {
    run(shards.holding(shard_len), shard_len, out, out_len);
  }

  // Only the helpers are looked at.
  void run(const Views &shards, Buffer out) const {
    size_t len = SIZE_MAX;
    for (uint32_t helper : helpers()) {
      if (helper >= shards.size() || (!shards.lens()[helper] && out.size()))
        throw Error(SRFC_ERR_MISSING_HELPER, "the plan reads shard " + std::to_string(helper));
      if (len != SIZE_MAX) detail::check_len("a helper", shards.lens()[helper], len);
      len = shards.lens()[helper];
    }
    check(srfc_plan_run(get(), shards.starts(), shards.size(), len == SIZE_MAX ? out.size() : len, out.data(), out.size()));
  }

 private:
  std::unique_ptr<srfc_plan, detail::Free> plan_;
};

// Owns a srfc_codec. It can be moved, and shared between threads.
class Codec {
 public:
  explicit Codec(const char *profile_name) : Codec(profile(profile_name)) {}
  explicit Codec(const srfc_params &params) : total_shards_(params.total_shards) {
    srfc_codec *codec;
    check(srfc_codec_new(&params, &codec));
    codec_.reset(codec);
  }

  srfc_codec *get() noexcept { return codec_.get(); }
  const srfc_codec *get() const noexcept { return codec_.get(); }

  srfc_params params() const {
    srfc_params params;
    check(srfc_codec_params(get(), &params, sizeof params));
    return params;
  }

  size_t shard_len(size_t message_len) const {
    const size_t len = srfc_shard_len(get(), message_len);
    if (len == SIZE_MAX) throw Error(get() ? SRFC_ERR_OVERFLOW : SRFC_ERR_NULL);
    return len;
  }

  // Encoding and decoding. A message to decode into has exactly its length.

  void encode_into(View message, const Buffers &shards) const {
    const size_t len = shard_len(message.size());
    check(srfc_encode(get(), message.data(), message.size(), detail::outputs(shards, len), shards.size(), len));
  }

  std::vector<Bytes> encode(View message) const {
    std::vector<Bytes> shards(total_shards_, Bytes(shard_len(message.size())));
    encode_into(message, shards);
    return shards;
  }

  void decode_into(const Views &shards, Buffer message) const {
    const size_t len = detail::input_len(shards, shard_len(message.size()));
    check(srfc_decode(get(), shards.starts(), shards.size(), len, message.data(), message.size()));
  }

  Bytes decode(const Views &shards, size_t message_len) const {
    Bytes message(message_len);
    decode_into(shards, message);
    return message;
  }

#if __has_include(<sys/uio.h>)
  void encodev(const Views &pieces, const Buffers &shards) const {
    const size_t len = shards.longest();
    check(srfc_encodev(get(), detail::iovecs(pieces).data(), pieces.size(), detail::outputs(shards, len), shards.size(), len));
  }

  void decodev(const Views &shards, const Buffers &pieces) const {
    const size_t len = detail::input_len(shards, shard_len(pieces.longest()));
    check(srfc_decodev(get(), shards.starts(), shards.size(), len, detail::iovecs(pieces).data(), pieces.size()));
  }
#endif

  Indices preferred_helpers(const Indices &best_first) const {
    return detail::helpers([&](uint32_t *out, size_t *count) {
      return srfc_preferred_helpers(get(), best_first.data(), best_first.size(), out, count);
    });
  }

  // Ranges, of any code.

  RangeParts range_parts(size_t message_len, size_t offset, size_t len, const Indices &available) const {
    RangeParts parts;
    parts.rows.helpers = detail::helpers([&](uint32_t *out, size_t *count) {
      return srfc_range_rows(get(), message_len, offset, len, available.data(), available.size(), out, count, &parts.rows.offset,
                             &parts.rows.len);
    });
    const size_t key_len = srfc_key_share_len(get());
    if (key_len && len) parts.key = {decode_helpers(available), shard_len(message_len) - key_len, key_len};
    return parts;
  }

  // From the two fetches of range_parts(), each by shard index.
  void decode_range_into(const Views &rows, const Views &key_shares, size_t message_len, size_t offset, Buffer out) const {
    const size_t count = std::max(rows.size(), key_shares.size()), key_len = srfc_key_share_len(get());
    if (key_len) detail::check_len("a key share", detail::input_len(key_shares, key_len), key_len);
    Shards row_starts(count), key_starts(count);
    std::copy_n(rows.starts(), rows.size(), row_starts.begin());
    std::copy_n(key_shares.starts(), key_shares.size(), key_starts.begin());
    check(srfc_decode_range_parts(get(), row_starts.data(), key_starts.data(), count, detail::input_len(rows, shard_len(message_len)),
                                  message_len, offset, out.data(), out.size()));
  }

  // From whole shards.
  void decode_range_into(const Views &shards, size_t message_len, size_t offset, Buffer out) const {
    const size_t len = shard_len(message_len);
    detail::check_len("a shard", detail::input_len(shards, len), len);
    check(srfc_decode_range(get(), shards.starts(), shards.size(), len, message_len, offset, out.data(), out.size()));
  }

  // Scrubbing and repairing. The targets among the shards are ignored, and may be the outputs.

  Scrub scrub(const Views &shards) const {
    std::vector<uint32_t> states(shards.size());
    const srfc_status status = srfc_scrub(get(), shards.starts(), shards.size(), shards.common_len(), states.data());
    if (status != SRFC_ERR_DAMAGED) check(status);
    return {status == SRFC_OK, states};
  }

  void repair_into(uint32_t target, const Views &shards, Buffer out, uint32_t flags = 0) const {
    const size_t len = shards.common_len({target});
    if (!len) throw Error(SRFC_ERR_TOO_FEW_SHARDS, "every shard but the target is empty, and so counts as missing");
    detail::check_len("the output", out.size(), len);
    check(srfc_repair(get(), target, shards.starts(), shards.size(), out.size(), flags, out.data()));
  }

  Indices repair_many_helpers(const Indices &targets, const Indices &available, uint32_t flags = 0) const {
    const auto call = [&](uint32_t *out, size_t *count) {
      return srfc_repair_many_helpers(get(), targets.data(), targets.size(), available.data(), available.size(), flags, out, count);
    };
    return detail::helpers(call, available.size());
  }

  void repair_many_into(const Indices &targets, const Views &shards, const Buffers &outs, uint32_t flags = 0) const {
    if (outs.size() != targets.size()) throw Error(SRFC_ERR_WRONG_SHARD_COUNT, "give one output for each target");
    const size_t len = detail::input_len(shards, outs.longest(), targets);
    check(srfc_repair_many(get(), targets.data(), targets.size(), shards.starts(), shards.size(), len, flags, detail::outputs(outs, len)));
  }

  // Sealed shards. The functions that read them need no codec, and follow this class.

  size_t sealed_len(size_t data_len) const {
    const size_t len = srfc_sealed_len(get(), data_len);
    if (len == SIZE_MAX) throw Error(!get() ? SRFC_ERR_NULL : total_shards_ > 1024 ? SRFC_ERR_INDEX_OUT_OF_RANGE : SRFC_ERR_OVERFLOW);
    return len;
  }

  void seal_into(View data, const Buffers &shards) const {
    const size_t len = sealed_len(data.size());
    check(srfc_seal(get(), data.data(), data.size(), detail::outputs(shards, len), shards.size(), len));
  }

  std::vector<Bytes> seal(View data) const {
    std::vector<Bytes> shards(total_shards_, Bytes(sealed_len(data.size())));
    seal_into(data, shards);
    return shards;
  }

  // The forms on pointers.

  std::vector<Bytes> encode(const uint8_t *message, size_t message_len) const { return encode(View(message, message_len)); }

  Bytes decode(const detail::Measured &shards, size_t shard_len, size_t message_len) const {
    return decode(shards.holding(shard_len), shard_len, message_len);
  }

  Bytes repair(uint32_t target, const detail::Measured &shards, size_t shard_len, uint32_t flags = 0) const {
    return repair(target, shards.holding(shard_len), shard_len, flags);
  }

  Bytes decode(const Shards &shards, size_t shard_len, size_t message_len) const {
    Bytes message(message_len);
    check(srfc_decode(get(), shards.data(), shards.size(), shard_len, message.data(), message_len));
    return message;
  }

  Bytes repair(uint32_t target, const Shards &shards, size_t shard_len, uint32_t flags = 0) const {
    Bytes shard(shard_len);
    check(srfc_repair(get(), target, shards.data(), shards.size(), shard_len, flags, shard.data()));
    return shard;
  }

  // Choosing helpers, and preparing plans.

  Indices decode_helpers(const Indices &available) const {
    return detail::helpers([&](uint32_t *out, size_t *count) {
      return srfc_decode_helpers(get(), available.data(), available.size(), out, count);
    });
  }

  Indices repair_helpers(uint32_t target, const Indices &available, uint32_t flags = 0) const {
    return detail::helpers([&](uint32_t *out, size_t *count) {
      return srfc_repair_helpers(get(), target, available.data(), available.size(), flags, out, count);
    });
  }

  Plan prepare_decode(const Indices &available) const {
    srfc_plan *plan;
    check(srfc_prepare_decode(get(), available.data(), available.size(), &plan));
    return Plan(plan);
  }

  Plan prepare_repair(uint32_t target, const Indices &available, uint32_t flags = 0) const {
    srfc_plan *plan;
    check(srfc_prepare_repair(get(), target, available.data(), available.size(), flags, &plan));
    return Plan(plan);
  }

 private:
  std::unique_ptr<srfc_codec, detail::Free> codec_;
  uint32_t total_shards_;
};

// Writes the data of sealed shards to `data`, and returns its length. `places` and `states` are as for
// srfc_open_placed(); `states` is filled even if the data proves lost.
inline size_t open_into(const Views &shards, Buffer data, const Indices &places = {}, std::vector<uint32_t> *states = nullptr) {
  size_t len = data.size();
  if (states) states->assign(shards.size(), SRFC_SHARD_FOREIGN);
  check(srfc_open_placed(shards.starts(), shards.lens(), detail::places(places, shards), shards.size(), data.data(), &len,
                         states ? states->data() : nullptr));
  return len;
}

inline Bytes open(const Views &shards, const Indices &places = {}) {
  // A guess: k times a shard's length, by the first header that can be read. No header can raise it above the input.
  srfc_params params = {};
  size_t total = 0;
  for (size_t i = 0; i < shards.size(); i++) {
    if (!params.message_shards) srfc_check(shards.starts()[i], std::min<size_t>(shards.lens()[i], 256), nullptr, 0, &params, sizeof params);
    total += shards.lens()[i];
  }
  return detail::sized(std::min(total, params.message_shards * shards.longest()), [&](uint8_t *out, size_t *len) {
    return srfc_open_placed(shards.starts(), shards.lens(), detail::places(places, shards), shards.size(), out, len, nullptr);
  });
}

inline Bytes sealed_repair(uint32_t target, const Views &helpers, uint32_t flags = 0) {
  return detail::sized(helpers.longest(), [&](uint8_t *out, size_t *len) {
    return srfc_sealed_repair(target, helpers.starts(), helpers.lens(), helpers.size(), flags, out, len);
  });
}

// What a sealed shard says of itself, if its CRCs hold. See srfc_check().
inline std::optional<srfc_shard_info> check_sealed(View shard) {
  srfc_shard_info info;
  const srfc_status status = srfc_check(shard.data(), shard.size(), &info, sizeof info, nullptr, 0);
  if (status == SRFC_ERR_DAMAGED || status == SRFC_ERR_NOT_A_SHARD) return std::nullopt;
  check(status);
  return info;
}

// Owns a srfc_vector. It can be moved, and shared between threads.
class Vector {
 public:
  explicit Vector(const char *name) {
    srfc_vector *code;
    check(srfc_vector_named(name, &code));
    code_.reset(code);
  }
  explicit Vector(const srfc_vector_shape &shape) {
    srfc_vector *code;
    check(srfc_vector_new(&shape, &code));
    code_.reset(code);
  }

  srfc_vector *get() noexcept { return code_.get(); }
  const srfc_vector *get() const noexcept { return code_.get(); }

  size_t sub_shards() const { return size(srfc_vector_sub_shards(get())); }
  size_t shard_len(size_t message_len) const { return size(srfc_vector_shard_len(get(), message_len)); }

  std::vector<Bytes> encode(const uint8_t *message, size_t message_len) const {
    const size_t len = shard_len(message_len);
    std::vector<Bytes> shards(srfc_vector_total_shards(get()), Bytes(len));
    std::vector<uint8_t *> outs;
    for (Bytes &shard : shards) outs.push_back(shard.data());
    check(srfc_vector_encode(get(), message, message_len, outs.data(), outs.size(), len));
    return shards;
  }

  Bytes decode(const Shards &shards, size_t shard_len, size_t message_len) const {
    Bytes message(message_len);
    check(srfc_vector_decode(get(), shards.data(), shards.size(), shard_len, message.data(), message_len));
    return message;
  }

  Bytes repair(uint32_t target, const Shards &shards, size_t shard_len, uint32_t flags = 0) const {
    Bytes shard(shard_len);
    check(srfc_vector_repair(get(), target, shards.data(), shards.size(), shard_len, flags, shard.data()));
    return shard;
  }

  Bytes decode(const detail::Measured &shards, size_t shard_len, size_t message_len) const {
    return decode(shards.holding(shard_len), shard_len, message_len);
  }

  Bytes repair(uint32_t target, const detail::Measured &shards, size_t shard_len, uint32_t flags = 0) const {
    return repair(target, shards.holding(shard_len), shard_len, flags);
  }

  Indices repair_reads(uint32_t target, const Indices &available, uint32_t flags = 0) const {
    Indices numbers(sub_shards() * available.size());
    size_t count = numbers.size();
    check(srfc_vector_repair_reads(get(), target, available.data(), available.size(), flags, numbers.data(), &count));
    numbers.resize(count);
    return numbers;
  }

  // reads[i] points at sub-shard numbers[i].
  Bytes repair_from_reads(uint32_t target, const Indices &numbers, const Shards &reads, size_t sub_shard_len,
                          uint32_t flags = 0) const {
    if (numbers.size() != reads.size()) throw std::invalid_argument("give one pointer for each sub-shard number");
    Bytes shard(sub_shards() * sub_shard_len);
    check(srfc_vector_repair_from_reads(get(), target, numbers.data(), reads.data(), reads.size(), sub_shard_len,
                                        flags, shard.data()));
    return shard;
  }

  Bytes repair_from_reads(uint32_t target, const Indices &numbers, const detail::Measured &reads, size_t sub_shard_len,
                          uint32_t flags = 0) const {
    return repair_from_reads(target, numbers, reads.holding(sub_shard_len), sub_shard_len, flags);
  }

 private:
  size_t size(size_t result) const {
    if (result == SIZE_MAX) throw Error(get() ? SRFC_ERR_OVERFLOW : SRFC_ERR_NULL);
    return result;
  }

  std::unique_ptr<srfc_vector, detail::Free> code_;
};

}  // namespace srfc

#endif
