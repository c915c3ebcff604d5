/**
 * The marks that Java keeps to itself, so that most accesses do not cross JNI. {@code src/engine/epoch/mod.rs} states
 * the rules for marks, and the names here are the same: line, summary, overflow, filter, dead, subsumed, recording.
 */
package aerodrome.runtime.marks;
