// Preloaded on aarch64, it hides the crypto extensions. Every core that qemu emulates has them.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sys/auxv.h>

unsigned long getauxval(unsigned long type) {
  unsigned long (*real)(unsigned long) = dlsym(RTLD_NEXT, "getauxval");
  const unsigned long hidden = type == AT_HWCAP ? HWCAP_AES | HWCAP_PMULL | HWCAP_SHA1 | HWCAP_SHA2 : 0;
  return real(type) & ~hidden;
}
