import aerodrome.Atomic
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.withLock

/** A lost update: each step holds the mutex, and another coroutine can still get in between them. */
class Wallet {
    private val mutex = Mutex()
    private var coins = 100

    private suspend fun coins() = mutex.withLock { coins }

    private suspend fun setCoins(value: Int) = mutex.withLock { coins = value }

    @Atomic
    suspend fun spend() {
        val left = coins()
        setCoins(left - 1)
    }

    @Atomic
    suspend fun spendMended() = mutex.withLock { coins -= 1 }
}

fun main(arguments: Array<String>) {
    val wallet = Wallet()
    twoClients(10) { if ("mended" in arguments) wallet.spendMended() else wallet.spend() }
}
