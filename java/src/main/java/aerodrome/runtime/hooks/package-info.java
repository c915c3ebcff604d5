/** The static methods that rewritten code calls. They hold no state. */
package aerodrome.runtime.hooks;
