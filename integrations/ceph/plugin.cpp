// srfc as a Ceph erasure-code plugin, over the public C interface alone.
//
// An error from encode(), decode() or decode_concat() is an assertion failure in the OSD. So every refusal
// is made earlier: bad settings in init(), and too few shards in minimum_to_decode().
#include <algorithm>
#include <cerrno>
#include <mutex>
#include <numeric>
#include <optional>

#include "groups.hpp"
#include "settings.hpp"

namespace {

using ceph::bufferlist;
using ceph::Chunks;
using ceph::Ids;

// Runs `body`, and turns what it throws into one of Ceph's error numbers.
template <typename Body>
int guarded(int error_number, std::ostream *why, Body body) noexcept {
  try {
    body();
    return 0;
  } catch (const std::exception &error) {
    if (why) *why << "srfc: " << error.what();
    return -error_number;
  }
}

// Appends `len` new bytes, aligned to a cache line, and returns them.
uint8_t *append_new(bufferlist &list, size_t len) {
  ceph::bufferptr bytes(ceph::buffer::create_aligned(len, 64));
  list.append(bytes);
  return reinterpret_cast<uint8_t *>(bytes.c_str());
}

const uint8_t *contiguous(bufferlist &list) { return reinterpret_cast<const uint8_t *>(list.c_str()); }

Mask mask_of(const Ids &ids) {
  Mask mask;
  for (int id : ids) mask.set(id);
  return mask;
}

// Ceph's chunks as srfc's shards. A copy of a bufferlist shares its bytes.
struct Shelf {
  Shelf(const Chunks &given, size_t count) : chunks(given), shards(count) {
    for (auto &[id, chunk] : chunks) {
      if (len && chunk.length() != len) throw std::length_error("the chunks differ in length");
      len = chunk.length();
      shards.at(id) = contiguous(chunk);
    }
  }

  Chunks chunks;
  srfc::Shards shards;
  size_t len = 0;
};

// Ceph's numbers for the k chunks of the plaintext, and then for the other chunks.
//
// A client's read and a recovery both just name the chunks that they want. So the plaintext is numbered from n,
// as chunks that no OSD stores. Where it has to share the numbers of shards 0 to k - 1, their recovery is taken
// for a read.
std::vector<ceph::MappedId> chunk_mapping(const srfc_params &params) {
  const uint32_t unstored = can_number_plaintext_apart(params) ? params.message_shards : 0;
  std::vector<ceph::MappedId> mapping(params.total_shards + unstored);
  std::iota(mapping.begin(), mapping.end(), 0);
  std::rotate(mapping.begin(), mapping.end() - unstored, mapping.end());
  return mapping;
}

class Code final : public ceph::ErasureCodeInterface {
 public:
  explicit Code(std::string folder) : folder_(std::move(folder)) {}

  int init(ceph::Profile &profile, std::ostream *why) override {
    return guarded(EINVAL, why, [&] {
      settings_ = read_settings(profile);
      annotate(profile, settings_.params, codec_.emplace(settings_.params));
      profile_ = profile;
      mapping_ = chunk_mapping(settings_.params);
      groups_ = Groups(*codec_);
    });
  }

  // Placement depends only on the number of shards, so a jerasure code of that size makes the rule.
  int create_rule(const std::string &name, CrushWrapper &crush, std::ostream *why) const override {
    ceph::Profile stand_in = {{"technique", "reed_sol_van"}, {"k", "2"}, {"m", std::to_string(std::max(3u, get_chunk_count()) - 2)}};
    for (const auto &setting : profile_)
      if (setting.first.rfind("crush-", 0) == 0) stand_in.insert(setting);
    ceph::CodeRef jerasure;
    const int error = ceph::ErasureCodePluginRegistry::singleton.factory("jerasure", folder_, stand_in, &jerasure, why);
    return error ? error : jerasure->create_rule(name, crush, why);
  }

  const ceph::Profile &get_profile() const override { return profile_; }
  unsigned get_chunk_count() const override { return settings_.params.total_shards; }
  // Ceph multiplies this by the chunk size to get the stripe, so it is k and not K.
  unsigned get_data_chunk_count() const override { return settings_.params.message_shards; }
  unsigned get_coding_chunk_count() const override { return mapping_.size() - get_data_chunk_count(); }
  int get_sub_chunk_count() override { return 1; }
  const std::vector<ceph::MappedId> &get_chunk_mapping() const override { return mapping_; }

  // Whole rows, so that no stripe has a narrow one. At least one, since the OSD divides by it.
  unsigned get_chunk_size(unsigned stripe_width) const override {
    const size_t row = srfc_row_len(codec_->get());
    const size_t rows = std::max<size_t>(1, (stripe_width + row - 1) / row);
    return rows * srfc_block_len(codec_->get());
  }

  int minimum_to_decode(const Ids &want, const Ids &have, ceph::Reads *reads) override {
    return with_sources(want, have, [&](int id) { reads->insert_or_assign(reads->end(), id, ceph::Reads::mapped_type{{0, 1}}); });
  }

  int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs, Ids *reads) override {
    reads->clear();
    return with_sources(want, keys(costs), [&](int id) { reads->insert(id); });
  }

  int encode(const Ids &want, const bufferlist &stripe, Chunks *out) override {
    return guarded(EIO, nullptr, [&] {
      const size_t len = get_chunk_size(stripe.length());
      bufferlist message = stripe;
      if (const size_t padding = len * get_data_chunk_count() - message.length()) message.append_zero(padding);
      std::vector<bufferlist> chunks(get_chunk_count());
      std::vector<uint8_t *> shards;
      for (bufferlist &chunk : chunks) shards.push_back(append_new(chunk, len));
      srfc::check(srfc_encode(codec_->get(), contiguous(message), message.length(), shards.data(), shards.size(), len));
      for (int id : want) (*out)[id] = std::move(chunks.at(id));
    });
  }

  // Gives stored shards. It never refuses a wide repair: the policy has had its say in minimum_to_decode().
  int decode(const Ids &want, const Chunks &have, Chunks *out, int) override {
    return guarded(EIO, nullptr, [&] {
      Shelf shelf(have, get_chunk_count());
      srfc::Indices lost;
      std::vector<uint8_t *> rebuilt;
      for (int id : want) {
        if (shelf.shards.at(id)) continue;
        lost.push_back(id);
        rebuilt.push_back(append_new(shelf.chunks[id], shelf.len));
      }
      // The chunks of an empty object have no address, which srfc would take for missing shards.
      if (shelf.len)
        srfc::check(srfc_repair_many(codec_->get(), lost.data(), lost.size(), shelf.shards.data(), shelf.shards.size(), shelf.len,
                                     SRFC_ALLOW_WIDE_REPAIR, rebuilt.data()));
      for (int id : want) (*out)[id] = shelf.chunks[id];
    });
  }

  // Gives the plaintext.
  int decode_concat(const Chunks &have, bufferlist *stripe) override {
    return guarded(EIO, nullptr, [&] {
      const Shelf shelf(have, get_chunk_count());
      const size_t len = shelf.len * get_data_chunk_count();
      bufferlist message;
      srfc::check(srfc_decode(codec_->get(), shelf.shards.data(), shelf.shards.size(), shelf.len, append_new(message, len), len));
      stripe->append(message);
    });
  }

#if SRFC_CEPH_MAJOR >= 20
  // Gives the wanted chunks of the plaintext, and no others.
  int decode_concat(const Ids &want, const Chunks &have, bufferlist *wanted) override {
    bufferlist stripe;
    if (const int error = decode_concat(have, &stripe)) return error;
    return guarded(EIO, nullptr, [&] {
      const size_t len = stripe.length() / get_data_chunk_count();
      for (int id : want) {
        if (!is_plaintext(id)) throw std::out_of_range("not a chunk of the plaintext");
        bufferlist chunk;
        chunk.substr_of(stripe, (id - mapping_.front()) * len, len);
        wanted->append(chunk);
      }
    });
  }
#endif

 private:
  static Ids keys(const std::map<int, int> &map) {
    Ids ids;
    for (const auto &entry : map) ids.insert(entry.first);
    return ids;
  }

  bool is_plaintext(int id) const { return id >= mapping_.front() && id < mapping_.front() + int(get_data_chunk_count()); }

  // Calls `take` with each of the sources(), or gives Ceph's error number.
  template <typename Take>
  int with_sources(const Ids &want, const Ids &have, Take take) const {
    std::optional<srfc::Indices> found;
    const int error = guarded(EIO, nullptr, [&] {
      if ((found = sources(want, have))) std::for_each(found->begin(), found->end(), take);
    });
    return found ? error : -EIO;
  }

  // The chunks to read for `want`, in ascending order, unless there are too few.
  //
  // To ask whether an object can be recovered at all, Ceph wants every chunk. If that is granted and the
  // recovery of some of them is then refused, even with more at hand, the OSD asserts. So both follow the one rule
  // here. Ceph asks on every write to a recovering group, so neither answer plans a repair or throws.
  std::optional<srfc::Indices> sources(const Ids &want, const Ids &have) const {
    const bool client_read = std::all_of(want.begin(), want.end(), [&](int id) { return is_plaintext(id); });
    srfc::Indices reads;
    reads.reserve(have.size());
    if (!client_read) {
      if (const std::optional<Mask> local = groups_.sources(mask_of(want), mask_of(have))) {
        std::copy_if(have.begin(), have.end(), std::back_inserter(reads), [&](int id) { return local->test(id); });
        // A parity of the random graph can be empty, and Ceph still needs a chunk to take the length from.
        if (reads.empty() && !have.empty()) reads.push_back(*have.begin());
        return reads.empty() ? std::nullopt : std::optional(std::move(reads));
      }
      if (!settings_.wide_repair) return std::nullopt;
    }
    return decode_helpers(have);
  }

  // srfc remembers which shards decode, but not which do not. Those are asked about again until an OSD is back.
  std::optional<srfc::Indices> decode_helpers(const Ids &have) const {
    size_t count = srfc_decode_rank(codec_->get());
    if (have.size() < count) return std::nullopt;
    const std::lock_guard lock(mutex_);
    if (mask_of(have) == too_few_) return std::nullopt;
    const srfc::Indices available(have.begin(), have.end());
    srfc::Indices helpers(count);
    const srfc_status status = srfc_decode_helpers(codec_->get(), available.data(), available.size(), helpers.data(), &count);
    if (status == SRFC_ERR_TOO_FEW_SHARDS) {
      too_few_ = mask_of(have);
      return std::nullopt;
    }
    srfc::check(status);
    return helpers;
  }

  const std::string folder_;
  std::vector<ceph::MappedId> mapping_;
  ceph::Profile profile_;
  Settings settings_{};
  std::optional<srfc::Codec> codec_;
  Groups groups_;
  mutable std::mutex mutex_;
  // The last shards that were found not to decode.
  mutable Mask too_few_;
};

class Plugin final : public ceph::ErasureCodePlugin {
 public:
  int factory(const std::string &folder, ceph::Profile &profile, ceph::CodeRef *out, std::ostream *why) override {
    auto code = std::make_shared<Code>(folder);
    const int error = code->init(profile, why);
    if (!error) *out = std::move(code);
    return error;
  }
};

}  // namespace

extern "C" __attribute__((visibility("default"))) const char *__erasure_code_version() { return SRFC_CEPH_VERSION; }

extern "C" __attribute__((visibility("default"))) int __erasure_code_init(char *name, char *) {
  return ceph::ErasureCodePluginRegistry::singleton.add(name, new Plugin);
}
