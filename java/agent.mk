# The JVM agent. The Makefile at the root includes this.

AGENT_MAVEN = mvn --batch-mode --no-transfer-progress

.PHONY: agent agent-library agent-libraries test-agent

# In a directory of its own, so that it does not replace the library that the root's build leaves.
agent-library:
	cargo build --release --locked --lib --no-default-features --features jvm --target-dir java/target/cargo

agent: agent-library
	$(AGENT_MAVEN) --quiet --file java package -Dmaven.test.skip

# The released jars that the examples and benchmarks run, in java/target/libraries.
agent-libraries:
	$(AGENT_MAVEN) --quiet --file java dependency:copy@libraries

test-agent: agent-library
	$(AGENT_MAVEN) --file java verify
