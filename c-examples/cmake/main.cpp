// srfc from C++, with RAII, exceptions and checked lengths.
//
//     cmake -B build && cmake --build build && build/example
#include <iostream>
#include <srfc.hpp>
#include <utility>

int main() try {
  const srfc::Codec codec(SRFC_PROFILE_DEFAULT);
  const srfc::Bytes message(100000, 42);

  // Raw shards. An empty one is missing.
  std::vector<srfc::Bytes> shards = codec.encode(message);
  const srfc::Bytes lost = std::exchange(shards[3], {});
  const bool decoded = codec.decode(shards, message.size()) == message;
  shards[3].resize(lost.size());
  codec.repair_into(3, shards, shards[3]);
  const bool repaired = shards[3] == lost && codec.scrub(shards).agree;

  // Sealed shards describe and check themselves.
  std::vector<srfc::Bytes> sealed = codec.seal(message);
  sealed[5][1000] ^= 1;
  const bool opened = srfc::open(sealed) == message;

  std::cout << "decoded, repaired and opened on " << srfc_backend(codec.get()) << '\n';
  return decoded && repaired && opened ? 0 : 1;
} catch (const srfc::Error &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
