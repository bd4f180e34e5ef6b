# Builds build/libec_srfc.so for the Ceph that is installed. It needs Ceph's <rados/buffer.h>.
#
#     make && sudo make install

# Ceph loads a plugin only if it was built for exactly its own version.
CEPH_VERSION ?= $(word 3,$(shell ceph-osd --version 2>/dev/null || ceph-mon --version 2>/dev/null))
CEPH_INCLUDE ?= /usr/include
PLUGIN_DIR ?= /usr/lib/$(shell $(CXX) -print-multiarch)/ceph/erasure-code
BUILD ?= build
CXXFLAGS ?= -O2

ROOT := ../..
CARGO_TARGET_DIR ?= $(abspath $(ROOT)/target)
LIBRARY := $(abspath $(CARGO_TARGET_DIR))/dist/libsrfc.a
PLUGIN := $(BUILD)/libec_srfc.so

.PHONY: all install clean
all:
	$(if $(filter 16.2.% 18.2.% 20.2.%,$(CEPH_VERSION)),,$(error this plugin knows the interface of Ceph 16.2, 18.2 and 20.2 only, and CEPH_VERSION is '$(CEPH_VERSION)'))
	$(MAKE) -C $(ROOT) lib CARGO_TARGET_DIR='$(abspath $(CARGO_TARGET_DIR))'
	mkdir -p $(BUILD)
	$(CXX) -std=c++20 -Wall -Wextra -Werror $(CXXFLAGS) -fPIC -shared -fvisibility=hidden \
		-DSRFC_CEPH_VERSION='"$(CEPH_VERSION)"' -DSRFC_CEPH_MAJOR=$(firstword $(subst ., ,$(CEPH_VERSION))) \
		-I$(ROOT)/include -idirafter $(CEPH_INCLUDE) plugin.cpp groups.cpp settings.cpp $(LIBRARY) \
		-Wl,--exclude-libs,ALL -Wl,--gc-sections -lpthread -ldl -lm -o $(PLUGIN)
	echo '$(CEPH_VERSION)' >$(BUILD)/ceph-version

# An OSD crashes on a plugin of another version. A staged install is for another machine.
install:
	@built=$$(cat $(BUILD)/ceph-version) && if [ -z '$(DESTDIR)' ] && [ "$$built" != "$(or $(CEPH_VERSION),$$built)" ]; then \
		echo "the plugin was built for Ceph $$built, but Ceph $(CEPH_VERSION) is installed; run make again" >&2; exit 1; fi
	install -Dm644 -t '$(DESTDIR)$(PLUGIN_DIR)' $(PLUGIN)

clean:
	rm -rf $(BUILD)
