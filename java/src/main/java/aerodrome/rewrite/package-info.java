/** Rewrites class files so that they call the hooks of {@link aerodrome.runtime}. */
package aerodrome.rewrite;
