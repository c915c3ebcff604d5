import aerodrome.Atomic
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.withLock

/** A frame is a header and then a body. Two readers of one channel can each get half of the other's. */
class Frames(count: Int) {
    private val parts = Channel<String>(Channel.UNLIMITED)
    private val reading = Mutex()

    init {
        repeat(count) {
            parts.trySend("header $it")
            parts.trySend("body $it")
        }
    }

    @Atomic
    suspend fun read() = parts.receive() to parts.receive()

    @Atomic
    suspend fun readMended() = reading.withLock { parts.receive() to parts.receive() }
}

fun main(arguments: Array<String>) {
    val frames = Frames(20)
    twoClients(10) { if ("mended" in arguments) frames.readMended() else frames.read() }
}
