# The JVM agent. The Makefile at the root includes this.

# Maven is done before C2 would pay.
AGENT_MAVEN = MAVEN_OPTS="-XX:TieredStopAtLevel=1 $$MAVEN_OPTS" mvn --batch-mode --no-transfer-progress --file java
AGENT_JAVAC = javac --release 17 -Xlint:all -Werror -classpath 'java/target/aerodrome-agent.jar:java/target/libraries/*'
KOTLIN_JARS = java/target/kotlinc/kotlin-stdlib.jar:java/target/kotlinc/kotlinx-coroutines-core-jvm.jar
KOTLINC = java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -classpath 'java/target/kotlinc/*' \
	org.jetbrains.kotlin.cli.jvm.K2JVMCompiler -Werror -no-stdlib -no-reflect

# The installed JDKs from 17 on, oldest first. The tests need one that has virtual threads: where the machine has none,
# scripts/setup.sh leaves a runtime in target/jdk.
AGENT_JDKS = $(shell grep -sH '^JAVA_VERSION=' {/usr/lib/jvm/*,"$$JAVA_HOME",$(CURDIR)/target/jdk}/release \
	| sed -E 's|(.*)/release:JAVA_VERSION="([0-9]+).*|\2 \1|' | sort -n | awk '$$1 >= 17 { print $$2 }')
OLDEST_JDK ?= $(firstword $(AGENT_JDKS))
NEWEST_JDK ?= $(lastword $(AGENT_JDKS))

.PHONY: agent agent-library agent-programs kotlin-programs check-agent test-agent

agent-library: setup-agent
	$(BUILD_LIBRARY) --target-dir target/jvm --crate-type cdylib --features jvm

agent: java/target/aerodrome-agent.jar

target/jvm/release/libaerodrome.so: agent-library ;

java/target/aerodrome-agent.jar: target/jvm/release/libaerodrome.so java/pom.xml $(shell find java/src/main)
	$(AGENT_MAVEN) --quiet package -Dmaven.test.skip

# The examples and the benchmarks' workloads, and the released jars that they use, under java/target.
agent-programs: agent
	$(AGENT_MAVEN) --quiet dependency:copy@libraries
	$(AGENT_JAVAC) -d java/target/examples examples/java/bugs/*.java
	$(AGENT_JAVAC) -d java/target/workloads benches/workloads/java/*.java

# The Kotlin examples and tests, under java/target/kotlin. The compiler only reads the Java sources.
kotlin-programs: agent
	$(AGENT_MAVEN) --quiet dependency:copy@kotlin
	rm -rf java/target/kotlin
	$(KOTLINC) -classpath java/target/aerodrome-agent.jar:$(KOTLIN_JARS) -d java/target/kotlin \
		examples/kotlin java/src/test/kotlin java/src/test/java/aerodrome/{unseen/*,watched/Scenes}.java

# Runs the executions of failsafe that are named in $(1). `mvn verify` would package the jar again.
define run_agent_tests
	$(if $(NEWEST_JDK),,$(error no JDK 17 or later in /usr/lib/jvm or JAVA_HOME; set OLDEST_JDK and NEWEST_JDK))
	rm -rf java/target/failsafe-reports && mkdir java/target/failsafe-reports
	$(AGENT_MAVEN) test-compile $(1:%=failsafe:integration-test@%) failsafe:verify \
		-Doldest.jdk=$(OLDEST_JDK) -Dnewest.jdk=$(NEWEST_JDK) $(CHOSEN_TESTS)
endef

# The tests that run under the agent themselves, on one JDK.
check-agent: CHOSEN_TESTS = -Dit.test='aerodrome/watched/*IT,!CoroutinesIT'
check-agent: agent
	$(call run_agent_tests,oldest)

# It needs target/release/aerodrome too.
test-agent: agent-programs kotlin-programs target/patient_clock.so
	$(call run_agent_tests,oldest newest jacoco)
