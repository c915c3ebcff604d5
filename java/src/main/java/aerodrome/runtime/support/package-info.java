/** Raw memory, a lock and a table that are safe to use in the middle of the program. */
package aerodrome.runtime.support;
