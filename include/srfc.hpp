// RAII and exceptions over srfc.h, for C++17. SPDX-License-Identifier: MIT OR Apache-2.0
//
// It wraps the common calls. For the others, pass get() to the C function and its result to check().
#ifndef SRFC_HPP
#define SRFC_HPP

#include <memory>
#include <stdexcept>
#include <vector>

#include "srfc.h"

namespace srfc {

using Bytes = std::vector<uint8_t>;
using Indices = std::vector<uint32_t>;
// Element i points at shard i, or is null if that one is missing.
using Shards = std::vector<const uint8_t *>;

class Error : public std::runtime_error {
 public:
  explicit Error(srfc_status status) : std::runtime_error(srfc_last_error()), status_(status) {}
  srfc_status status() const noexcept { return status_; }

 private:
  srfc_status status_;
};

inline void check(srfc_status status) {
  if (status != SRFC_OK) throw Error(status);
}

inline srfc_params profile(const char *name) {
  srfc_params params;
  check(srfc_profile(name, &params, sizeof params));
  return params;
}

inline Shards pointers(const std::vector<Bytes> &shards) {
  Shards result;
  for (const Bytes &shard : shards) result.push_back(shard.data());
  return result;
}

// The indices of the shards that are not null.
inline Indices present(const Shards &shards) {
  Indices result;
  for (uint32_t i = 0; i < shards.size(); i++)
    if (shards[i]) result.push_back(i);
  return result;
}

namespace detail {
struct Free {
  void operator()(srfc_codec *codec) const noexcept { srfc_codec_free(codec); }
  void operator()(srfc_plan *plan) const noexcept { srfc_plan_free(plan); }
  void operator()(srfc_vector *code) const noexcept { srfc_vector_free(code); }
};

// The result of a call that lists helpers. No code has more than 255.
template <typename Call>
Indices helpers(Call call) {
  Indices result(255);
  size_t count = result.size();
  check(call(result.data(), &count));
  result.resize(count);
  return result;
}
}  // namespace detail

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

  size_t shard_len(size_t message_len) const {
    const size_t len = srfc_shard_len(get(), message_len);
    if (len == SIZE_MAX) throw Error(get() ? SRFC_ERR_OVERFLOW : SRFC_ERR_NULL);
    return len;
  }

  std::vector<Bytes> encode(const uint8_t *message, size_t message_len) const {
    const size_t len = shard_len(message_len);
    std::vector<Bytes> shards(total_shards_);
    std::vector<uint8_t *> outs;
    for (Bytes &shard : shards) {
      shard.resize(len);
      outs.push_back(shard.data());
    }
    check(srfc_encode(get(), message, message_len, outs.data(), outs.size(), len));
    return shards;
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

 private:
  size_t size(size_t result) const {
    if (result == SIZE_MAX) throw Error(get() ? SRFC_ERR_OVERFLOW : SRFC_ERR_NULL);
    return result;
  }

  std::unique_ptr<srfc_vector, detail::Free> code_;
};

}  // namespace srfc

#endif
