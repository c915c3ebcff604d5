/**
 * What instrumented code calls. The agent defines these classes in the boot loader, where every class can see them.
 * This package is the bridge to the Rust monitor. The way of an access starts in {@code hooks}, and of a call to the
 * JDK in {@code model}.
 *
 * <p>All this code runs in the middle of the program, and of the JDK's own start-up: it uses no lambda, and never waits
 * without bound for a thread that may be running the program's code.
 *
 * <p>Slow paths are {@code @DontInline}. Otherwise C2 spends seconds on copies of them, while the program waits.
 */
package aerodrome.runtime;
