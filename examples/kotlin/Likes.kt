import aerodrome.Atomic
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.update

/** A lost update: `value += 1` reads the flow, and then writes it. */
class Likes {
    private val count = MutableStateFlow(1000)

    @Atomic
    fun like() {
        count.value += 1
    }

    @Atomic
    fun likeMended() = count.update { it + 1 }
}

fun main(arguments: Array<String>) {
    val likes = Likes()
    twoClients(10) { if ("mended" in arguments) likes.likeMended() else likes.like() }
}
