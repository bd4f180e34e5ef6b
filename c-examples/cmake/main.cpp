// srfc from C++, with RAII and exceptions.
//
//     cmake -B build && cmake --build build && build/example
#include <iostream>
#include <srfc.hpp>

int main() try {
  const srfc::Codec codec(SRFC_PROFILE_DEFAULT);
  const srfc::Bytes message(100000, 42);
  const std::vector<srfc::Bytes> shards = codec.encode(message.data(), message.size());
  const size_t shard_len = shards[0].size();

  srfc::Shards left = srfc::pointers(shards);
  left[3] = nullptr;
  const bool repaired = codec.repair(3, left, shard_len) == shards[3];
  const bool decoded = codec.decode(left, shard_len, message.size()) == message;

  srfc::Bytes again(message.size());
  codec.prepare_decode(srfc::present(left)).run(left, shard_len, again.data(), again.size());

  std::cout << "repaired and decoded on " << srfc_backend(codec.get()) << '\n';
  return repaired && decoded && again == message ? 0 : 1;
} catch (const srfc::Error &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
