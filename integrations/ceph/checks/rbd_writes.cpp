// Makes the same random writes to an RBD image and to a file, and reads the image at random in between.
//
//     rbd_writes POOL IMAGE FILE MARKER SEED
#include <rbd/librbd.h>

#include <fstream>
#include <iostream>
#include <random>
#include <sstream>

int main(int argc, char **argv) {
  rados_t cluster;
  rados_ioctx_t pool;
  rbd_image_t image;
  const char *config = std::getenv("CEPH_CONF");
  if (argc != 6 || !config || rados_create(&cluster, nullptr) || rados_conf_read_file(cluster, config) ||
      rados_conf_set(cluster, "rbd_cache", "false") || rados_connect(cluster) ||
      rados_ioctx_create(cluster, argv[1], &pool) || rbd_open(pool, argv[2], &image, nullptr)) {
    std::cerr << "cannot open the image\n";
    return 2;
  }
  std::string disk = (std::ostringstream() << std::ifstream(argv[3]).rdbuf()).str();
  std::mt19937 random(std::stoul(argv[5]));
  bool right = true;
  for (int round = 0; right && round < 300; round++) {
    // From one byte to a megabyte.
    const ssize_t len = 1 + random() % (2u << random() % 20);
    const size_t offset = random() % (disk.size() - len + 1);
    std::string bytes;
    if (round % 3 == 2) {
      bytes.resize(len);
      right = rbd_read(image, offset, len, bytes.data()) == len && disk.compare(offset, len, bytes) == 0;
    } else if (round % 15 == 0) {
      disk.replace(offset, len, len, '\0');
      right = rbd_write_zeroes(image, offset, len, 0, 0) == len;
    } else {
      while (std::ssize(bytes) < len) bytes += argv[4] + std::to_string(random());
      disk.replace(offset, len, bytes, 0, len);
      right = rbd_write(image, offset, len, bytes.data()) == len;
    }
    if (!right) std::cerr << "round " << round << ", of " << len << " bytes at " << offset << ", went wrong\n";
  }
  std::ofstream(argv[3]) << disk;
  rbd_close(image);
  rados_ioctx_destroy(pool);
  rados_shutdown(cluster);
  return !right;
}
