/** Makes each Kotlin coroutine a thread of its own to the monitor. */
package aerodrome.runtime.coroutines;
