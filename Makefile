# `make demo` shows AeroDrome at work, and `make test` tests it. Both install what is missing.

export PATH := $(CURDIR)/target/venv/bin:$(PATH):$(HOME)/.cargo/bin
# Makes before 4.4 would look simple commands up on the old PATH.
SHELL := /bin/bash

.PHONY: all build compile demo check test test-demo test-native lint generate bench clean setup-build setup-agent setup-test setup-bench
ifndef AT_ONCE
.NOTPARALLEL:
endif

# The library without the command. Each kind has a directory of its own, so that none replaces another.
BUILD_LIBRARY = CARGO_PROFILE_RELEASE_LTO=true CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1 \
    cargo rustc --release --locked --lib --no-default-features

all: target/stage

include java/agent.mk packaging/install.mk

setup-build setup-agent setup-test setup-bench:
	@scripts/setup.sh $(@:setup-%=%)

build: setup-build
	cargo build --release --locked $(CARGO_TARGETS)

demo: build
	@scripts/demo.sh

# The tests' dependencies turn on features of ours, so building without them would compile everything twice.
check test: export CARGO_TARGETS = --all-targets
test: compile test-demo test-native test-agent test-installed

# A library's build uses one core, so it goes beside the rest.
compile: setup-test
	$(MAKE) -j AT_ONCE=1 build agent-library c-library

# For each change: the linters, exactness, what a user is told, and harmlessness.
check: lint build check-agent
	cargo test --release --locked --lib --test loom --test generated
	cargo test --release --locked --test native -- api:: detection:: hazards:: reporting::

target/patient_clock.so: tests/programs/patient_clock.c | setup-build
	mkdir -p $(@D) && $(CC) -O2 -Wall -Wextra -Werror -shared -fPIC $< -o $@

test-demo: build target/patient_clock.so
	LD_PRELOAD=$(CURDIR)/target/patient_clock.so scripts/demo.sh

test-native: setup-test build
	cargo test --release --locked

# Projects for `cargo aerodrome`, and what it compiles with the user's compiler.
OTHER_RUST = $(shell git ls-files {examples/cargo,tests/cargo,benches/corpus/rust,src/cli/cargo/support}/'*.rs')

# In the release profile, the linter shares build scripts and macros with the build.
lint: setup-test
	cargo fmt --check
	rustfmt --check --edition 2024 $(OTHER_RUST)
	cargo clippy --release --locked --all-features --all-targets --test installed -- -D warnings
	ruff check --quiet
	ruff format --quiet --check
	mypy --strict --cache-dir target/mypy benches
	shellcheck .ci/run $$(git ls-files '*.sh')
	gcc -fsyntax-only -Wall -Wextra -Werror benches/*.c benches/workloads/*.c

# Rewrites include/aerodrome.h and the table in docs/options.md. The tests fail if either has drifted.
generate:
	WRITE_GENERATED=1 cargo test --release --locked --test generated

bench: setup-test setup-bench build agent-programs
	for name in native preload detection traces paper jvm jvm_detection; do python3 benches/$$name.py || exit; done
	python3 benches/shapes.py --java $(NEWEST_JDK)/bin/java
	benches/rust.sh
	python3 benches/hunt.py --keep target/bench/hunts
	python3 benches/hunt.py --keep target/bench/hunts --costs --set development mature
	python3 benches/hunt.py --peers

clean:
	rm -rf target java/target examples/java/*/target
