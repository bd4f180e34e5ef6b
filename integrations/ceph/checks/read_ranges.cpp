// Reads random byte ranges of an object through librados, and compares them with a file.
// The `rados` command cannot, since it rounds every read to whole stripes.
//
//     read_ranges POOL OBJECT FILE
#include <rados/librados.h>

#include <fstream>
#include <iostream>
#include <random>
#include <sstream>

int main(int argc, char **argv) {
  rados_t cluster;
  rados_ioctx_t pool;
  const char *config = std::getenv("CEPH_CONF");
  if (argc != 4 || !config || rados_create(&cluster, nullptr) || rados_conf_read_file(cluster, config) ||
      rados_connect(cluster) || rados_ioctx_create(cluster, argv[1], &pool)) {
    std::cerr << "cannot open the pool\n";
    return 2;
  }
  const std::string expected = (std::ostringstream() << std::ifstream(argv[3]).rdbuf()).str();
  std::mt19937 random(1);
  bool right = true;
  for (int round = 0; right && round < 40; round++) {
    // From one byte to a megabyte. Some run past the end.
    const size_t offset = random() % (expected.size() + 1);
    std::string got(1 + random() % (1u << (round / 2 + 1)), '\0');
    const int len = rados_read(pool, argv[2], got.data(), got.size(), offset);
    right = len >= 0 && got.substr(0, len) == expected.substr(offset, got.size());
    if (!right) std::cerr << "reading " << got.size() << " bytes at " << offset << " gave " << len << " wrong ones\n";
  }
  rados_ioctx_destroy(pool);
  rados_shutdown(cluster);
  return !right;
}
