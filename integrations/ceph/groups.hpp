// A code's local groups, and what repairs through them can reach.
#pragma once

#include <bitset>
#include <optional>
#include <srfc.hpp>

// One bit for each of a pool's shards.
using Mask = std::bitset<128>;

// Any member of a group can be rebuilt from the others. So one more shard at hand never reaches less, which an OSD
// relies on. That does not hold for srfc_repair_helpers(), which also takes any short sum that it happens to find.
class Groups {
 public:
  Groups() = default;
  explicit Groups(const srfc::Codec &codec);

  // The shards of `have` to read for `want`, if local repairs are enough. Each repair may enable others.
  std::optional<Mask> sources(const Mask &want, const Mask &have) const;

 private:
  // In the order that srfc tries them.
  std::vector<Mask> groups_;
};
