# Installing and packaging. The Makefile at the root includes this.

PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The C API only grows, so this stays 0.
SONAME := libaerodrome.so.0
DEB := target/aerodrome_$(VERSION)_amd64.deb

.PHONY: c-library install deb test-installed

c-library: setup-build
	$(BUILD_LIBRARY) --target-dir target/library --crate-type cdylib,staticlib -- -C link-arg=-Wl,-soname,$(SONAME)

# All that is installed, for any prefix. It is a real target, so `sudo make install` after `make` builds nothing.
target/stage: Cargo.toml Cargo.lock build.rs java/pom.xml $(shell find src include java/src/main packaging docs -type f)
	$(MAKE) build agent c-library
	rm -rf $@ $@.partial
	packaging/stage.sh $@.partial target/library/release $(VERSION) $(SONAME)
	mv $@.partial $@

install: target/stage
	packaging/copy.sh $< "$(DESTDIR)$(PREFIX)"

deb: $(DEB)

$(DEB): target/stage
	rm -rf target/deb
	packaging/copy.sh $< target/deb/usr
	install -D -m 644 -t target/deb/DEBIAN packaging/debian/*
	sed -i 's/@VERSION@/$(VERSION)/' target/deb/DEBIAN/control
	dpkg-deb --root-owner-group -Zgzip --build target/deb $@

test-installed: setup-test $(DEB) target/patient_clock.so
	cargo test --release --locked --test installed
