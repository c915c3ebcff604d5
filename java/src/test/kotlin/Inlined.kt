package aerodrome.watched.kotlin

class Counter(var count: Int = 0)

/** A scene expects its accesses on line 7 of this file. */
inline fun Counter.addAround(between: () -> Unit) {
    count++.also { between() }.also { count++ }
}
