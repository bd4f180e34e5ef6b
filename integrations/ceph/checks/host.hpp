// Stands in for the daemon that loads a plugin. Include it in one file of a program, and link that with -rdynamic.
#pragma once

#include <dlfcn.h>

#include "../ceph_abi.hpp"

namespace ceph {

static ErasureCodePlugin *last_added;

ErasureCodePluginRegistry ErasureCodePluginRegistry::singleton;

int ErasureCodePluginRegistry::add(const std::string &, ErasureCodePlugin *plugin) {
  last_added = plugin;
  return 0;
}

int ErasureCodePluginRegistry::factory(const std::string &, const std::string &, Profile &, CodeRef *, std::ostream *) {
  return -ENOENT;
}

inline ErasureCodePlugin &load_plugin(std::string folder, std::string name) {
  void *library = dlopen((folder + "/libec_" + name + ".so").c_str(), RTLD_NOW);
  if (!library) throw std::runtime_error(dlerror());
  const auto init = reinterpret_cast<int (*)(char *, char *)>(dlsym(library, "__erasure_code_init"));
  if (!init || init(name.data(), folder.data())) throw std::runtime_error(name + " did not start");
  return *last_added;
}

}  // namespace ceph
