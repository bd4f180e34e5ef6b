// Calls the plugin as an OSD does, and checks all that an OSD asserts. It reaches more codes and losses than a
// cluster could.
//
//     osd_calls PLUGIN_FOLDER
#include <algorithm>
#include <iostream>
#include <numeric>
#include <random>

#include "host.hpp"

using namespace ceph;

namespace {

ErasureCodePlugin *loaded;
std::mt19937 rng(1);

void require(bool holds, const char *what) {
  if (!holds) throw std::runtime_error(what);
}

unsigned between(unsigned low, unsigned high) { return low + rng() % (high - low + 1); }

Ids some_of(const Ids &ids, size_t count) {
  Ids chosen;
  std::sample(ids.begin(), ids.end(), std::inserter(chosen, chosen.end()), count, rng);
  return chosen;
}

// One stripe, encoded.
class Stripe {
 public:
  explicit Stripe(ErasureCodeInterface &code) : code_(code), k_(code.get_data_chunk_count()), len_(code.get_chunk_size(0)) {
    require(len_ > 0 && code.get_chunk_size(k_ * len_) == len_, "the chunk size does not fit the stripe");
    auto mapping = code.get_chunk_mapping();
    require(mapping.size() == k_ + code.get_coding_chunk_count(), "the mapping is not of k + m chunks");
    plaintext_ids_ = {mapping.begin(), mapping.begin() + k_};
    std::sort(mapping.begin(), mapping.end());
    for (int id = 0; id < int(mapping.size()); id++) require(mapping[id] == id, "the mapping is no permutation");
    for (unsigned id = 0; id < code.get_chunk_count(); id++) shard_ids_.insert(id);
    plaintext_.resize(k_ * len_);
    std::generate(plaintext_.begin(), plaintext_.end(), std::ref(rng));
    bufferlist input;
    input.append(plaintext_);
    require(code.encode(shard_ids_, input, &shards_) == 0, "an encode failed");
  }

  // Whether the OSD would go on after these losses. If so, it reads and recovers.
  bool survives(const Ids &lost) {
    Ids have = shard_ids_;
    for (int id : lost) have.erase(id);
    Reads reads;
    if (code_.minimum_to_decode(shard_ids_, have, &reads) != 0) return false;
    read(have);
    recover(lost, have);
    recover(some_of(lost, 1), have);
    // A backfill also wants shards that another OSD still has.
    recover(some_of(shard_ids_, 2), have);
    return true;
  }

  // An OSD judges a group by its acting shards, and a backfill then has its targets too. So whatever is granted must
  // still be with any one more shard. This takes shards away in a random order, to pass the edge of what is granted.
  void check_more_shards_never_hurt() {
    std::vector<int> order(shard_ids_.begin(), shard_ids_.end());
    std::shuffle(order.begin(), order.end(), rng);
    const std::vector<Ids> wants = {shard_ids_, plaintext_ids_, {order[0]}, {order[0], order[1]}};
    Ids have = shard_ids_, lost;
    for (int gone : order) {
      have.erase(gone);
      lost.insert(gone);
      const bool recoverable = grants(shard_ids_, have);
      for (const Ids &want : wants) {
        if (!recoverable && !grants(want, have)) continue;
        for (int back : lost) {
          have.insert(back);
          require(grants(want, have), "one more shard turned a grant into a refusal");
          have.erase(back);
        }
      }
    }
  }

  size_t reads_to_recover(int id) {
    Ids have = shard_ids_;
    have.erase(id);
    return fetch({id}, have).size();
  }

  const Ids &shard_ids() const { return shard_ids_; }

 private:
  bool grants(const Ids &want, const Ids &have) {
    Reads reads;
    return code_.minimum_to_decode(want, have, &reads) == 0;
  }

  // The OSD asks what to read, and asks again when those chunks have come.
  Chunks fetch(const Ids &want, const Ids &have) {
    Reads reads;
    require(code_.minimum_to_decode(want, have, &reads) == 0, "a recoverable object was refused");
    Ids came;
    Chunks chunks;
    for (const auto &[id, parts] : reads) {
      require(have.count(id), "a lost chunk was asked for");
      came.insert(id);
      chunks[id] = shards_.at(id);
    }
    Reads again;
    require(!came.empty() && code_.minimum_to_decode(want, came, &again) == 0, "the chunks asked for were too few");
    return chunks;
  }

  void read(const Ids &have) {
    bufferlist whole;
    require(code_.decode_concat(fetch(plaintext_ids_, have), &whole) == 0, "a read failed");
    require(whole.to_str() == plaintext_, "a read gave wrong bytes");
#if SRFC_CEPH_MAJOR >= 20
    const Ids want = some_of(plaintext_ids_, between(1, k_));
    std::string expected;
    for (int id : want) expected += plaintext_.substr((id - *plaintext_ids_.begin()) * len_, len_);
    bufferlist part;
    require(code_.decode_concat(want, fetch(want, have), &part) == 0, "a partial read failed");
    require(part.to_str() == expected, "a partial read gave wrong bytes");
#endif
  }

  void recover(const Ids &want, const Ids &have) {
    Chunks made;
    require(code_.decode(want, fetch(want, have), &made, len_) == 0, "a recovery failed");
    Chunks empty = fetch(want, have), made_of_empty;
    for (auto &chunk : empty) chunk.second.clear();
    require(code_.decode(want, empty, &made_of_empty, 0) == 0, "the recovery of an empty object failed");
    for (int id : want) require(made[id].to_str() == shards_.at(id).to_str(), "a recovery gave wrong bytes");
  }

  ErasureCodeInterface &code_;
  const unsigned k_;
  const unsigned len_;
  Ids plaintext_ids_;
  Ids shard_ids_;
  std::string plaintext_;
  Chunks shards_;
};

CodeRef code_of(Profile profile) {
  CodeRef code;
  loaded->factory("", profile, &code, nullptr);
  return code;
}

// Returns how many sets of losses were survived.
unsigned sweep(const Profile &profile, ErasureCodeInterface &code) try {
  Stripe stripe(code);
  unsigned survived = 0;
  const unsigned spare = code.get_chunk_count() - code.get_data_chunk_count();
  for (int round = 0; round < 30; round++) survived += stripe.survives(some_of(stripe.shard_ids(), between(1, spare)));
  for (int round = 0; round < (code.get_chunk_count() > 22 ? 1 : 4); round++) stripe.check_more_shards_never_hurt();
  return survived;
} catch (...) {
  for (const auto &[key, value] : profile) std::cerr << key << '=' << value << ' ';
  throw;
}

Profile any_profile() {
  const auto number = [](unsigned low, unsigned high) { return std::to_string(between(low, high)); };
  const auto either = [](const char *one, const char *other) { return between(0, 1) ? one : other; };
  return {{"message-shards", number(1, 6)},        {"shards", number(2, 22)},
          {"locality", number(1, 6)},              {"spied-nodes", number(0, 2)},
          {"spied-repairs", number(0, 1)},         {"global-parities", number(0, 2)},
          {"seed", number(0, 1000)},               {"field", either("sliced", "binary")},
          {"precode", either("coset", "full")},    {"graph", either("balanced", "random")},
          {"wide-repair", either("true", "false")}, {"allow-fragile", "true"},
          {"allow-no-secrecy", "true"}};
}

void check_named_profiles() {
  for (const char *name : {"default", "paper", "lrc", "disks", "wide"}) {
    const Profile profile = {{"profile", name}};
    const CodeRef code = code_of(profile);
    require(code && sweep(profile, *code) > 0, "a named profile is of no use");
  }
  const CodeRef code = code_of({});
  Stripe stripe(*code);
  for (int id = 0; id < 10; id++) require(stripe.reads_to_recover(id) == 3, "a recovery is not local");
}

void check_other_profiles() {
  unsigned survived = 0;
  for (int round = 0; round < 300; round++) {
    const Profile profile = any_profile();
    if (const CodeRef code = code_of(profile)) survived += sweep(profile, *code);
  }
  require(survived > 500, "too few codes and losses were tried");
}

void check_upgraded_profile() {
  Profile profile = {{"profile", "wide"}, {"wide-repair", "false"}};
  require(bool(code_of(profile)) == (SRFC_CEPH_MAJOR < 20), "only Ceph 20 should refuse a new wide code without wide repairs");
  profile["advised-min_size"] = "97";
  const CodeRef code = code_of(profile);
  require(bool(code), "a pool from before an upgrade was refused");
  sweep(profile, *code);
}

// Each code's own search gives its advice, whatever was stored and whichever codes came before.
void check_advice() {
  for (const auto &[parities, advised] : {std::pair{"2", "14"}, {"0", "17"}, {"2", "14"}}) {
    const Profile copied = {{"global-parities", parities}, {"advised-min_size", "7"}};
    require(code_of(copied)->get_profile().at("advised-min_size") == advised, "the advice is that of another code");
  }
}

}  // namespace

int main(int argc, char **argv) try {
  require(argc == 2, "give the folder of the plugin");
  loaded = &load_plugin(argv[1], "srfc");
  check_named_profiles();
  check_other_profiles();
  check_upgraded_profile();
  check_advice();
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
