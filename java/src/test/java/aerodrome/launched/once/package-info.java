/** Tests that take long and depend little on the JDK, so they run on one. */
package aerodrome.launched.once;
