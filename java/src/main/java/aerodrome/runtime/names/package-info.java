/** Sites, fields and the shapes of objects: what the numbers in instrumented code and in reports stand for. */
package aerodrome.runtime.names;
