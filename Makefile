# Builds and installs the C library and the command, on Linux. Rust users need only cargo.
#
#     make && sudo make install
#     make install PREFIX=/usr LIBDIR=/usr/lib/x86_64-linux-gnu DESTDIR=/tmp/stage

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The C interface only ever grows, so this stays.
SONAME := libsrfc.so.0
# What Rust's standard library needs when it is linked statically.
PRIVATE_LIBS := -lpthread -ldl -lm -lrt

# A LIBDIR such as lib64 is taken to be under PREFIX.
libdir := $(if $(filter /%,$(LIBDIR)),$(LIBDIR),$(PREFIX)/$(LIBDIR))
cmakedir := $(libdir)/cmake/srfc
DIST := $(CARGO_TARGET_DIR)/dist
SOURCES := Cargo.toml Cargo.lock build.rs $(shell find src -type f)
FILL := sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(libdir)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	-e 's|@VERSION@|$(VERSION)|' -e 's|@SONAME@|$(SONAME)|' -e 's|@PRIVATE_LIBS@|$(PRIVATE_LIBS)|' \
	-e 's|@INCLUDE_FROM_LIBDIR@|$(shell realpath -sm --relative-to='$(libdir)' '$(INCLUDEDIR)')|'

.PHONY: all lib install uninstall header clean
all: lib $(DIST)/srfc
lib: $(DIST)/libsrfc.so

# The results are copied to $(DIST), so that `sudo make install` needs no cargo. The libraries are built
# without the command line's dependencies.
$(DIST)/libsrfc.so: $(SOURCES)
	SRFC_SONAME=$(SONAME) $(CARGO) rustc --locked --profile capi --lib --crate-type cdylib,staticlib \
		--no-default-features --features threads
	mkdir -p $(DIST)
	cp $(CARGO_TARGET_DIR)/capi/libsrfc.a $(CARGO_TARGET_DIR)/capi/libsrfc.so $(DIST)

$(DIST)/srfc: $(SOURCES)
	$(CARGO) build --locked --release --bin srfc
	$(CARGO_TARGET_DIR)/release/srfc man --out $(DIST)/man
	cp $(CARGO_TARGET_DIR)/release/srfc $(DIST)

install: all
	install -d '$(DESTDIR)$(libdir)/pkgconfig' '$(DESTDIR)$(cmakedir)'
	install -Dm755 -t '$(DESTDIR)$(BINDIR)' $(DIST)/srfc
	install -Dm644 -t '$(DESTDIR)$(MANDIR)/man1' $(DIST)/man/*.1
	install -Dm644 -t '$(DESTDIR)$(INCLUDEDIR)' include/srfc.h include/srfc.hpp
	install -m644 $(DIST)/libsrfc.a '$(DESTDIR)$(libdir)'
	install -m755 $(DIST)/libsrfc.so '$(DESTDIR)$(libdir)/libsrfc.so.$(VERSION)'
	ln -sf libsrfc.so.$(VERSION) '$(DESTDIR)$(libdir)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(libdir)/libsrfc.so'
	$(FILL) packaging/srfc.pc.in | install -m644 /dev/stdin '$(DESTDIR)$(libdir)/pkgconfig/srfc.pc'
	for file in srfcConfig.cmake srfcConfigVersion.cmake; do \
		$(FILL) packaging/$$file.in | install -m644 /dev/stdin '$(DESTDIR)$(cmakedir)'/$$file || exit; done

uninstall:
	rm -f '$(DESTDIR)$(BINDIR)/srfc' '$(DESTDIR)$(MANDIR)/man1/srfc.1' '$(DESTDIR)$(MANDIR)'/man1/srfc-*.1
	rm -f '$(DESTDIR)$(INCLUDEDIR)/srfc.h' '$(DESTDIR)$(INCLUDEDIR)/srfc.hpp'
	rm -f $(foreach file,libsrfc.a libsrfc.so $(SONAME) libsrfc.so.$(VERSION) pkgconfig/srfc.pc,'$(DESTDIR)$(libdir)/$(file)')
	rm -rf '$(DESTDIR)$(cmakedir)'

# Renews include/srfc.h from src/ffi.
header:
	SRFC_RENEW_HEADER=1 $(CARGO) test --features header --test header

clean:
	$(CARGO) clean
