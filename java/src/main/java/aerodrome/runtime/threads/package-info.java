/** Each thread's {@link aerodrome.runtime.threads.Context}, its open regions and locks, and what orders its reports. */
package aerodrome.runtime.threads;
