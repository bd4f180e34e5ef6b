// The part of Ceph's binary interface that an erasure-code plugin meets. Ceph installs no header for it.
//
// Only the order of the virtual functions, their argument types and the registry's names matter. They hold
// for Ceph 16 (Pacific); later releases change them.
#pragma once

#include <rados/buffer.h>

#include <map>
#include <memory>
#include <ostream>
#include <set>
#include <string>
#include <vector>

#if SRFC_CEPH_MAJOR != 16
#error "this plugin knows the erasure-code interface of Ceph 16 only"
#endif

class CrushWrapper;

namespace ceph {

using Profile = std::map<std::string, std::string>;
using Ids = std::set<int>;
using Chunks = std::map<int, bufferlist>;
// For each chunk to read, the (offset, count) ranges of its sub-chunks.
using Reads = std::map<int, std::vector<std::pair<int, int>>>;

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
  virtual int minimum_to_decode(const Ids &want, const Ids &have, Reads *reads) = 0;
  virtual int minimum_to_decode_with_cost(const Ids &want, const std::map<int, int> &costs, Ids *reads) = 0;
  virtual int encode(const Ids &want, const bufferlist &stripe, Chunks *out) = 0;
  virtual int encode_chunks(const Ids &want, Chunks *out) = 0;
  virtual int decode(const Ids &want, const Chunks &have, Chunks *out, int chunk_size) = 0;
  virtual int decode_chunks(const Ids &want, const Chunks &have, Chunks *out) = 0;
  virtual const std::vector<int> &get_chunk_mapping() const = 0;
  virtual int decode_concat(const Chunks &have, bufferlist *stripe) = 0;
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
