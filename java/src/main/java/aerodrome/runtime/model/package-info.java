/** What calls to the JDK's locks, atomics and collections mean. The JDK's own code is not instrumented. */
package aerodrome.runtime.model;
