# Builds and installs the C library and the command, on Linux and macOS. Rust users need only cargo.
#
#     make && sudo make install
#     make install PREFIX=/usr LIBDIR=/usr/lib/x86_64-linux-gnu DESTDIR=/tmp/stage
#     make static
#
# macOS has GNU make 3.81 and BSD's tools, so nothing here may need more. docs/install.md is the manual.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR
OBJCOPY ?= objcopy
INSTALL_NAME_TOOL ?= install_name_tool
STATIC_TARGET ?= $(shell uname -m)-unknown-linux-musl

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | sed 1q)
SOURCES := Cargo.toml Cargo.lock build.rs $(shell find src -type f)
# The functions of the C interface.
EXPORTS := $(shell sed -n -e '/^typedef/d' -e 's/^[a-z].*[ *]\(srfc_[a-z0-9_]*\)[^a-z0-9_ ;].*/\1/p' include/srfc.h)
BUILT := $(CARGO_TARGET_DIR)/$(if $(CARGO_BUILD_TARGET),$(CARGO_BUILD_TARGET)/)capi
# The results are copied here, so that `sudo make install` needs no cargo.
DIST := $(CARGO_TARGET_DIR)/dist
# The srfc that writes the manual pages. A cross build has to name one that runs on this machine.
HOST_SRFC ?= $(BUILT)/srfc

# Programs link to SHARED, then ask for SONAME, and get SHARED_FILE. The C interface only ever grows, so SONAME stays.
# PRIVATE_LIBS are what Rust's standard library needs when it is linked statically.
MACOS := $(findstring darwin,$(subst Darwin,darwin,$(or $(CARGO_BUILD_TARGET),$(shell uname -s))))
ifdef MACOS
SHARED := libsrfc.dylib
SONAME := libsrfc.0.dylib
SHARED_FILE := libsrfc.$(VERSION).dylib
PRIVATE_LIBS := -liconv
else
SHARED := libsrfc.so
SONAME := libsrfc.so.0
SHARED_FILE := libsrfc.so.$(VERSION)
PRIVATE_LIBS := -lpthread -ldl -lm -lrt
endif

# A LIBDIR such as lib64 is taken to be under PREFIX.
libdir := $(if $(filter /%,$(LIBDIR)),$(LIBDIR),$(PREFIX)/$(LIBDIR))
cmakedir := $(libdir)/cmake/srfc
# A program for macOS records the library's whole path, and so finds it under any PREFIX.
install_name := $(if $(MACOS),$(libdir)/)$(SONAME)

# $(call fill,NAME,FOLDER) installs packaging/NAME.in as FOLDER/NAME.
fill = rm -f '$(DESTDIR)$(2)/$(1)' && sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(libdir)|' \
	-e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' -e 's|@VERSION@|$(VERSION)|' -e 's|@SHARED_FILE@|$(SHARED_FILE)|' \
	-e 's|@SONAME@|$(install_name)|' -e 's|@PRIVATE_LIBS@|$(PRIVATE_LIBS)|' packaging/$(1).in \
	>'$(DESTDIR)$(2)/$(1)' && chmod 644 '$(DESTDIR)$(2)/$(1)'

.PHONY: all lib static install uninstall header clean
.DELETE_ON_ERROR:
all: lib $(DIST)/srfc
lib: $(DIST)/libsrfc.a $(DIST)/$(SHARED)
static: $(DIST)/srfc-static

# The library is compiled once, for the command and for C. Linking then drops what only the command uses. `make lib`
# alone does not build that at all.
build = $(if $(MACOS),,SRFC_SONAME=$(SONAME) )$(CARGO) build --locked --profile capi --lib $(parts)
parts = $(if $(filter all install,$(or $(MAKECMDGOALS),all)),--bin srfc,--no-default-features --features threads)

ifdef MACOS
$(DIST)/libsrfc.a: $(SOURCES) include/srfc.h
	$(build)
	mkdir -p $(DIST)
	cp $(BUILT)/libsrfc.a $@

# The padding leaves room for the install name, which is known only to `make install`.
$(DIST)/$(SHARED): $(DIST)/libsrfc.a
	@printf '_%s\n' $(EXPORTS) >$(BUILT)/exports
	$(CC) $(LDFLAGS) -dynamiclib -install_name @rpath/$(SONAME) -compatibility_version $(basename $(VERSION)) \
		-current_version $(VERSION) -headerpad_max_install_names -Wl,-dead_strip -Wl,-S \
		-Wl,-exported_symbols_list,$(BUILT)/exports $< $(PRIVATE_LIBS) -o $@
	ln -sf $(SHARED) $(DIST)/$(SONAME)
else
# The archive gets one object, with only the code that the exports reach and no other global name. So it can be linked
# beside another Rust library, or another BLAKE3. With its groups left in, a linker could swap a part for theirs.
# Rust's function names stay, for debuggers and profilers.
$(DIST)/libsrfc.a: $(SOURCES) include/srfc.h
	$(build)
	mkdir -p $(DIST)
	@printf '%s\n' $(EXPORTS) >$(BUILT)/exports
	$(LD) -r --gc-sections $$(sed 's/^/-u /' $(BUILT)/exports) $(BUILT)/libsrfc.a -o $(BUILT)/srfc.o
	$(OBJCOPY) --keep-global-symbols=$(BUILT)/exports --strip-unneeded --wildcard -K '_ZN*' -K '_R*' \
		-R .group -R .llvmbc -R .llvmcmd $(BUILT)/srfc.o
	rm -f $@
	$(AR) rcs $@ $(BUILT)/srfc.o

$(DIST)/$(SHARED): $(DIST)/libsrfc.a
	cp $(BUILT)/$(SHARED) $@
endif

# It waits for the libraries, which are copied from files that cargo could be replacing.
$(DIST)/srfc: parts = --bin srfc
$(DIST)/srfc: $(SOURCES) | $(DIST)/$(SHARED)
	$(build)
	$(HOST_SRFC) man --out $(DIST)/man
	rm -f $@
	cp $(BUILT)/srfc $@

# One file that needs nothing but a Linux kernel.
$(DIST)/srfc-static: $(SOURCES)
	$(CARGO) rustc --locked --profile capi --target $(STATIC_TARGET) --bin srfc -- \
		-C target-feature=+crt-static -C strip=symbols
	mkdir -p $(DIST)
	cp $(CARGO_TARGET_DIR)/$(STATIC_TARGET)/capi/srfc $@

install: all
	install -d '$(DESTDIR)$(BINDIR)' '$(DESTDIR)$(MANDIR)/man1' '$(DESTDIR)$(INCLUDEDIR)' \
		'$(DESTDIR)$(libdir)/pkgconfig' '$(DESTDIR)$(cmakedir)'
	install -m 755 $(DIST)/srfc '$(DESTDIR)$(BINDIR)'
	install -m 644 $(DIST)/man/*.1 '$(DESTDIR)$(MANDIR)/man1'
	install -m 644 include/srfc.h include/srfc.hpp '$(DESTDIR)$(INCLUDEDIR)'
	install -m 644 $(DIST)/libsrfc.a '$(DESTDIR)$(libdir)'
	install -m 755 $(DIST)/$(SHARED) '$(DESTDIR)$(libdir)/$(SHARED_FILE)'
ifdef MACOS
	$(INSTALL_NAME_TOOL) -id '$(install_name)' '$(DESTDIR)$(libdir)/$(SHARED_FILE)'
endif
	ln -sf $(SHARED_FILE) '$(DESTDIR)$(libdir)/$(SONAME)'
	ln -sf $(SONAME) '$(DESTDIR)$(libdir)/$(SHARED)'
	$(call fill,srfc.pc,$(libdir)/pkgconfig)
	$(call fill,srfcConfig.cmake,$(cmakedir))
	$(call fill,srfcConfigVersion.cmake,$(cmakedir))

uninstall:
	rm -f '$(DESTDIR)$(BINDIR)/srfc' '$(DESTDIR)$(MANDIR)/man1/srfc.1' '$(DESTDIR)$(MANDIR)'/man1/srfc-*.1
	rm -f '$(DESTDIR)$(INCLUDEDIR)/srfc.h' '$(DESTDIR)$(INCLUDEDIR)/srfc.hpp'
	rm -f $(foreach file,libsrfc.a $(SHARED) $(SONAME) $(SHARED_FILE) pkgconfig/srfc.pc,'$(DESTDIR)$(libdir)/$(file)')
	rm -rf '$(DESTDIR)$(cmakedir)'

# Renews include/srfc.h from src/ffi.
header:
	SRFC_RENEW_HEADER=1 $(CARGO) test --features header --test header

clean:
	$(CARGO) clean
