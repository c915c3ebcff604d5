package aerodrome.programs

import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.withLock
import kotlinx.coroutines.withContext

/** A bug whose window holds a change of thread, and no check that would fail by it. Nothing is named. */
class HuntedAccount {
    private val mutex = Mutex()
    private var balance = 1000

    private suspend fun balance() = mutex.withLock { balance }

    private suspend fun afterFee(amount: Int) = withContext(Dispatchers.IO) { amount - 1 }

    suspend fun charge() {
        val left = afterFee(balance())
        mutex.withLock { balance = left }
    }

    suspend fun chargeMended() = mutex.withLock { balance = afterFee(balance) }
}

fun main(arguments: Array<String>) = runBlocking {
    val account = HuntedAccount()
    repeat(2) {
        launch(Dispatchers.Default) {
            repeat(10) { if ("mended" in arguments) account.chargeMended() else account.charge() }
        }
    }
}
