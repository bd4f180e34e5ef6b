// The part of Ceph's binary interface that an erasure-code plugin meets. Ceph installs no header for it.
//
// Only the order of the virtual functions, their argument types and the registry's names matter. Ceph 16
// and 18 have the same ones, and 20 has more.
#pragma once

#include <rados/buffer.h>

#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <memory>
#include <ostream>
#include <set>
#include <string>
#include <vector>

#if SRFC_CEPH_MAJOR != 16 && SRFC_CEPH_MAJOR != 18 && SRFC_CEPH_MAJOR != 20
#error "this plugin knows the erasure-code interface of Ceph 16, 18 and 20 only"
#endif

class CrushWrapper;

namespace ceph {

using Profile = std::map<std::string, std::string>;
using Ids = std::set<int>;
using Chunks = std::map<int, bufferlist>;
// For each chunk to read, the (offset, count) ranges of its sub-chunks.
using Reads = std::map<int, std::vector<std::pair<int, int>>>;

#if SRFC_CEPH_MAJOR < 20
using MappedId = int;
#else
using MappedId = int8_t;
#endif

// Some functions only hold their place in the table, so their arguments are left out. Ceph calls the `unused`
// ones from its own base class alone, and the `optimized` ones for pools with allow_ec_optimizations.
class ErasureCodeInterface {
 public:
  virtual ~ErasureCodeInterface() = default;
  virtual int init(Profile &profile, std::ostream *why) = 0;
  virtual const Profile &get_profile() const = 0;
  virtual int create_rule(const std::string &name, CrushWrapper &crush, std::ostream *why) const = 0;
  virtual unsigned get_chunk_count() const = 0;
  virtual unsigned get_data_chunk_count() const = 0;
  virtual unsigned get_coding_chunk_count() const = 0;
  virtual int get_sub_chunk_count() = 0;
  virtual unsigned get_chunk_size(unsigned stripe_width) const = 0;
#if SRFC_CEPH_MAJOR < 20
  virtual int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) = 0;
  virtual int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs, Ids *reads) = 0;
  virtual int encode(const Ids &want, const bufferlist &stripe, Chunks *out) = 0;
  virtual int unused_encode_chunks() { return -ENOTSUP; }
  virtual int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) = 0;
  virtual int unused_decode_chunks() { return -ENOTSUP; }
  virtual const std::vector<MappedId> &get_chunk_mapping() const = 0;
  virtual int decode_concat(const Chunks &have, bufferlist *stripe) = 0;
#else
  virtual int optimized_minimum_to_decode() { return -ENOTSUP; }
  virtual int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) = 0;
  virtual int optimized_minimum_to_decode_with_cost() { return -ENOTSUP; }
  virtual int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs, Ids *reads) = 0;
  virtual size_t optimized_granularity() { return 1; }
  virtual int optimized_encode() { return -ENOTSUP; }
  virtual int encode(const Ids &want, const bufferlist &stripe, Chunks *out) = 0;
  virtual int unused_encode_chunks() { return -ENOTSUP; }
  virtual int optimized_encode_chunks() { return -ENOTSUP; }
  // These two cannot report an error, and to return would store wrong bytes.
  virtual void optimized_encode_delta() { std::abort(); }
  virtual void optimized_apply_delta() { std::abort(); }
  virtual int optimized_decode() { return -ENOTSUP; }
  virtual int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) = 0;
  virtual int optimized_decode_chunks() { return -ENOTSUP; }
  virtual int unused_decode_chunks() { return -ENOTSUP; }
  virtual const std::vector<MappedId> &get_chunk_mapping() const = 0;
  virtual int decode_concat(const Ids &want, const Chunks &have, bufferlist *wanted) = 0;
  virtual int decode_concat(const Chunks &have, bufferlist *stripe) = 0;
  // With none, the monitor refuses allow_ec_optimizations, which takes a code to be systematic.
  virtual uint64_t supported_optimizations() const { return 0; }
  virtual std::string supported_optimizations_text() const { return {}; }
#endif
};

using CodeRef = std::shared_ptr<ErasureCodeInterface>;

class ErasureCodePlugin {
 public:
  void *library = nullptr;  // The host fills this in.
  virtual ~ErasureCodePlugin() = default;
  virtual int factory(const std::string &folder, Profile &profile, CodeRef *out, std::ostream *why) = 0;
};

// These resolve to the host's symbols when it loads the plugin.
class __attribute__((visibility("default"))) ErasureCodePluginRegistry {
 public:
  static ErasureCodePluginRegistry singleton;
  int add(const std::string &name, ErasureCodePlugin *plugin);
  int factory(const std::string &name, const std::string &folder, Profile &profile, CodeRef *out, std::ostream *why);
};

}  // namespace ceph
