#include "groups.hpp"

Groups::Groups(const srfc::Codec &codec) {
  const uint32_t total = codec.params().total_shards;
  for (uint32_t parity = srfc_outer_shards(codec.get()); parity < total; parity++) {
    srfc::Indices members(total);
    size_t count = total;
    srfc::check(srfc_group_helpers(codec.get(), parity, parity, members.data(), &count));
    Mask &group = groups_.emplace_back().set(parity);
    for (size_t i = 0; i < count; i++) group.set(members[i]);
  }
}

std::optional<Mask> Groups::sources(const Mask &want, const Mask &have) const {
  // Each round uses only what was known at its start, so a shard comes from as short a chain of repairs as it can.
  std::vector<std::pair<Mask, Mask>> repairs;
  Mask known = have;
  while ((want & ~known).any()) {
    const Mask before = known;
    for (const Mask &group : groups_) {
      const Mask lacking = group & ~before;
      if (lacking.count() != 1 || (lacking & known).any()) continue;
      repairs.emplace_back(lacking, group & before);
      known |= lacking;
    }
    if (known == before) return std::nullopt;
  }
  Mask needed = want;
  for (auto repair = repairs.rbegin(); repair != repairs.rend(); ++repair) {
    const auto &[rebuilt, helpers] = *repair;
    if ((needed & rebuilt).any()) needed |= helpers;
  }
  return needed & have;
}
