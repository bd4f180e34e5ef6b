#include "settings.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <mutex>
#include <numeric>

namespace {

// Ceph numbers a pool's shards with a signed byte.
constexpr uint32_t MAX_SHARDS = 127;
// Ceph's largest object, by default. Each write makes the primary OSD hold a whole stripe and its shards.
constexpr double MAX_STRIPE = 128 << 20;

template <typename Number>
Number number(const std::string &key, const std::string &text) {
  Number value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size())
    throw std::invalid_argument(key + "=" + text + " is not a whole number in range");
  return value;
}

// The position of `text` among `names`.
uint32_t choice(const std::string &key, const std::string &text, const std::vector<std::string> &names) {
  const auto found = std::find(names.begin(), names.end(), text);
  if (found == names.end()) throw std::invalid_argument(key + " must be " + names[0] + " or " + names[1]);
  return found - names.begin();
}

// Keys that Ceph reads, or that annotate() writes.
bool is_for_ceph(const std::string &key) {
  static const std::set<std::string> keys = {
      "plugin", "directory", "stripe_unit", "k", "m", "advised-min_size", "advised-stripe_unit",
      "crush-root", "crush-failure-domain", "crush-device-class",
#if SRFC_CEPH_MAJOR >= 20
      "crush-num-failure-domains", "crush-osds-per-failure-domain",
#endif
  };
  return keys.count(key) > 0;
}

// A size such as 61440 or 60K. The monitor refuses what is not one.
double size_in_bytes(const std::string &text) {
  char *unit = nullptr;
  const double count = std::strtod(text.c_str(), &unit);
  const size_t power = std::string("BKMGTPE").find(*unit);
  return power == std::string::npos ? count : std::ldexp(count, 10 * power);
}

// An OSD asserts if the profile of an existing pool is refused, as it could be after an upgrade. So these rules
// are only for a profile that annotate() has not seen.
void check_new_profile(const ceph::Profile &profile, const Settings &settings) {
  const auto unit = profile.find("stripe_unit");
  if (unit != profile.end() && size_in_bytes(unit->second) * settings.params.message_shards > MAX_STRIPE)
    throw std::invalid_argument("stripe_unit times message-shards must be at most 128 MiB");
  if (!settings.wide_repair && !can_number_plaintext_apart(settings.params))
    throw std::invalid_argument("on this release, wide-repair=false needs shards plus message-shards to be at most 127");
}

// How many losses the code always survives. The search can take seconds, and an OSD makes a code for each placement
// group, so a process searches once. The stored advice will not do: it may have been copied from another profile.
uint32_t losses_survived(const srfc_params &params, const srfc::Codec &codec) {
  static std::mutex mutex;
  static std::map<std::string, uint32_t> found;
  const std::string key = srfc::format_params(params);
  {
    const std::lock_guard lock(mutex);
    if (const auto known = found.find(key); known != found.end()) return known->second;
  }
  srfc::Indices all(params.total_shards);
  std::iota(all.begin(), all.end(), 0);
  uint32_t survives, at_most;
  srfc::check(srfc_margin(codec.get(), all.data(), all.size(), &survives, &at_most));
  const std::lock_guard lock(mutex);
  return found[key] = survives;
}

}  // namespace

bool can_number_plaintext_apart(const srfc_params &params) {
  return params.total_shards + params.message_shards <= uint32_t{std::numeric_limits<ceph::MappedId>::max()};
}

Settings read_settings(const ceph::Profile &profile) {
  const auto named = profile.find("profile");
  Settings settings = {srfc::profile(named == profile.end() ? SRFC_PROFILE_DEFAULT : named->second.c_str()), true};
  srfc_params &params = settings.params;
  const std::map<std::string, uint32_t *> sizes = {
      {"message-shards", &params.message_shards}, {"shards", &params.total_shards},
      {"locality", &params.locality},             {"spied-nodes", &params.spied_nodes},
      {"spied-repairs", &params.spied_repairs},   {"global-parities", &params.global_parities}};
  const std::vector<std::string> yes_or_no = {"false", "true"};
  for (const auto &[key, text] : profile) {
    if (sizes.count(key)) *sizes.at(key) = number<uint32_t>(key, text);
    else if (key == "seed") params.seed = number<uint64_t>(key, text);
    else if (key == "field") params.field = choice(key, text, {"sliced", "binary"});
    else if (key == "precode") params.precode = choice(key, text, {"coset", "full"});
    else if (key == "graph") params.graph = choice(key, text, {"balanced", "random"});
    else if (key == "allow-fragile") params.flags |= choice(key, text, yes_or_no) * SRFC_ALLOW_FRAGILE;
    else if (key == "allow-no-secrecy") params.flags |= choice(key, text, yes_or_no) * SRFC_ALLOW_NO_SECRECY;
    else if (key == "compact") params.flags |= choice(key, text, yes_or_no) * SRFC_COMPACT;
    else if (key == "wide-repair") settings.wide_repair = choice(key, text, yes_or_no);
    // A misspelt key would otherwise give a pool with less secrecy than was meant.
    else if (key != "profile" && !is_for_ceph(key)) throw std::invalid_argument(key + " is not a setting of this plugin");
  }
  if (params.flags & SRFC_COMPACT)
    throw std::invalid_argument("Ceph cannot host compact secrecy: its pieces cannot be encoded apart and joined, as stripes are");
  if (params.total_shards > MAX_SHARDS) throw std::invalid_argument("a Ceph pool has at most 127 shards");
  if (params.total_shards <= params.message_shards) throw std::invalid_argument("shards must be above message-shards");
  if (!profile.count("advised-min_size")) check_new_profile(profile, settings);
  return settings;
}

void annotate(ceph::Profile &profile, const srfc_params &params, const srfc::Codec &codec) {
  for (const auto &[key, value] : {std::pair{"k", params.message_shards}, {"m", params.total_shards - params.message_shards}}) {
    if (profile.emplace(key, std::to_string(value)).first->second != std::to_string(value))
      throw std::invalid_argument("k and m follow from the code; set message-shards and shards instead");
  }
  profile["advised-min_size"] = std::to_string(params.total_shards - losses_survived(params, codec));
  profile["advised-stripe_unit"] = std::to_string(std::lcm(srfc_block_len(codec.get()), size_t{4096}));
}
