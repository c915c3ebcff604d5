/** Forces schedules. The tests exclude this package, so the checker sees none of its synchronisation. */
package aerodrome.unseen;
