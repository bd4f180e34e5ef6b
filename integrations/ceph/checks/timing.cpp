// Times what an OSD asks of a plugin outside of reads and writes, beside jerasure with the same K and n.
//
//     timing PLUGIN_FOLDER
#include <rados/librados.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <iostream>
#include <random>

#include "host.hpp"

using namespace ceph;

namespace {

template <typename Work>
double microseconds(Work work, int repeats) {
  const auto start = std::chrono::steady_clock::now();
  for (int i = 0; i < repeats; i++) work();
  return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count() / repeats;
}

CodeRef code_of(ErasureCodePlugin &plugin, Profile profile) {
  CodeRef code;
  if (plugin.factory("", profile, &code, &std::cerr)) throw std::runtime_error("the profile was refused");
  return code;
}

// The time to say whether an object is recoverable, at the best of five tries.
double judging(ErasureCodeInterface &code, const Ids &all, const Ids &have) {
  const auto judge = [&] {
    Reads reads;
    code.minimum_to_decode(all, have, &reads);
  };
  double best = microseconds(judge, 50);
  for (int i = 1; i < 5; i++) best = std::min(best, microseconds(judge, 50));
  return best;
}

void compare(ErasureCodePlugin &srfc, ErasureCodePlugin &jerasure, const char *name, int rank, int total) {
  const CodeRef ours = code_of(srfc, {{"profile", name}});
  const CodeRef theirs = code_of(jerasure, {{"technique", "reed_sol_van"}, {"k", std::to_string(rank)}, {"m", std::to_string(total - rank)}});
  Ids all;
  for (int id = 0; id < total; id++) all.insert(id);
  std::mt19937 rng(1);
  std::vector<double> ratios;
  for (int round = 0; round < 100; round++) {
    Ids have;
    std::sample(all.begin(), all.end(), std::inserter(have, have.end()), total - 1 - rng() % (total - rank), rng);
    ratios.push_back(judging(*ours, all, have) / judging(*theirs, all, have));
  }
  std::sort(ratios.begin(), ratios.end());
  std::printf("%-8s recoverable? takes %.1f times jerasure's time at the median, and %.1f at most\n", name, ratios[50], ratios.back());
}

}  // namespace

// jerasure logs through this, which a daemon would have set.
namespace ceph::global {
void *g_ceph_context;
}

int main(int argc, char **argv) try {
  rados_t client;
  if (argc != 2 || rados_create(&client, nullptr)) throw std::runtime_error("give the folder of the plugins");
  global::g_ceph_context = rados_cct(client);
  ErasureCodePlugin &srfc = load_plugin(argv[1], "srfc"), &jerasure = load_plugin(argv[1], "jerasure");
  compare(srfc, jerasure, "default", 10, 20);
  compare(srfc, jerasure, "disks", 14, 21);
  compare(srfc, jerasure, "wide", 50, 100);
  for (const char *which : {"first", "second"})
    std::printf("shards=40 takes %.2f ms for the %s placement group\n", microseconds([&] { code_of(srfc, {{"shards", "40"}}); }, 1) / 1000, which);
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
