/** What only a hunt needs to be told: calls, steps and values. */
package aerodrome.runtime.hunt;
