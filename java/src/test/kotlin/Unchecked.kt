package aerodrome.programs

import kotlin.concurrent.thread
import kotlin.coroutines.Continuation
import kotlin.coroutines.EmptyCoroutineContext
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.startCoroutineUninterceptedOrReturn
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn
import kotlin.coroutines.resume
import kotlin.coroutines.startCoroutine
import kotlinx.coroutines.async
import kotlinx.coroutines.flow.MutableSharedFlow
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.selects.select
import kotlinx.coroutines.sync.Mutex

/** The thread that suspends waits for the one that resumes, so the agent must not have that wait for it in turn. */
private suspend fun resumedBeforeItHasSuspended(): Int = suspendCoroutineUninterceptedOrReturn {
    thread { it.resume(7) }.join()
    COROUTINE_SUSPENDED
}

/** Does each thing with coroutines that the agent must warn of. */
fun main() {
    runBlocking {
        MutableSharedFlow<Int>().emit(1)
        select { async {}.onAwait {} }
    }
    val ignored = Continuation<Unit>(EmptyCoroutineContext) { it.getOrThrow() }
    suspend { Mutex(locked = true).lock() }.startCoroutineUninterceptedOrReturn(ignored)
    suspend { println("resumed ${resumedBeforeItHasSuspended()}") }.startCoroutine(ignored)
}
