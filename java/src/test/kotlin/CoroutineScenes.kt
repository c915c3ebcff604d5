package aerodrome.watched.kotlin

import aerodrome.Atomic
import aerodrome.unseen.Actor
import aerodrome.watched.Scenes.assertReported
import aerodrome.watched.Scenes.assertSilent
import aerodrome.watched.Scenes.atomically
import aerodrome.watched.Scenes.reportsOf
import kotlin.coroutines.Continuation
import kotlin.coroutines.EmptyCoroutineContext
import kotlin.coroutines.resume
import kotlin.coroutines.startCoroutine
import kotlin.coroutines.suspendCoroutine
import kotlinx.coroutines.*
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.channels.ClosedSendChannelException
import kotlinx.coroutines.channels.produce
import kotlinx.coroutines.flow.*
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.Semaphore
import kotlinx.coroutines.sync.withLock
import kotlinx.coroutines.sync.withPermit

private typealias Step = suspend () -> Any?

/** Each public method is a test. `runBlocking` runs its coroutines in turn, so `yield` forces a schedule unseen. */
@OptIn(ExperimentalCoroutinesApi::class)
class CoroutineScenes {
    private var shared = 0
    private var other = 0
    private val mutex = Mutex()
    private val state = MutableStateFlow(1000)
    private val channel = Channel<Any>(Channel.UNLIMITED)

    /** The check keeps the call from being a tail call. */
    @Atomic
    private suspend fun region(body: Step) = check(body() !== this)

    @Atomic
    private suspend fun tailCallRegion(body: Step) = body()

    private fun inTurn(vararg bodies: Step) = runBlocking { bodies.forEach { launch { it() } } }

    /** The intrusion is reported inside the region, and not after it. */
    private fun assertBreaks(culprit: String, first: Step, intrusion: Step, last: Step) {
        assertReported(culprit) { inTurn({ region { first(); yield(); last() } }, intrusion) }
        assertSilent { inTurn({ region { first(); last() }; yield() }, intrusion) }
    }

    fun aRegionOutlastsASuspension() = assertBreaks("CoroutineScenes.shared", { shared++ }, { shared++ }, { shared++ })

    fun aRegionFollowsItsCoroutineToOtherThreads() {
        val elsewhere: Step = { withContext(Dispatchers.IO) { delay(1); shared++ } }
        Actor().use { intruder ->
            assertSilent { inTurn({ region { shared++; elsewhere(); shared++ } }) }
            assertReported("CoroutineScenes.shared") {
                inTurn({ region { elsewhere(); intruder.run { shared++ }; elsewhere() } })
            }
        }
    }

    fun aSuspendedRegionDoesNotCoverOtherCoroutinesOfItsThread() = assertSilent {
        inTurn({ region { repeat(3) { yield() } } }, { shared++; yield(); shared++ }, { shared++ })
    }

    fun aRegionThatSuspendsInATailCallEndsWithThatCall() {
        assertReported("tailCallRegion") { inTurn({ tailCallRegion { shared++; yield(); shared++ } }, { shared++ }) }
        assertSilent { inTurn({ tailCallRegion { yield(); shared++ }; yield(); shared++ }, { yield(); shared++ }) }
    }

    fun aRegionEndsWhenItIsCancelled() = assertSilent {
        runBlocking {
            val victim = launch {
                try {
                    region { shared++; awaitCancellation() }
                } finally {
                    shared++
                }
            }
            yield()
            shared++
            victim.cancel()
        }
    }

    fun aRegionCoversAFlowAndItsCollector() {
        val twice = flow { repeat(2) { shared++; emit(it) } }
        assertSilent { inTurn({ region { twice.collect { yield(); shared++ } } }) }
        assertReported("CoroutineScenes.shared") { inTurn({ region { twice.collect { yield() } } }, { shared++ }) }
    }

    fun aSequenceIsPartOfItsConsumer() = assertSilent {
        inTurn({ region { sequence { repeat(3) { yield(shared++) } }.forEach { _ -> shared++; yield() } } })
    }

    fun anUndispatchedStartIsACoroutineOfItsOwn() = assertReported("CoroutineScenes.shared") {
        runBlocking {
            launch(start = CoroutineStart.UNDISPATCHED) { region { shared++; yield(); shared++ } }
            shared++
        }
    }

    fun aCoroutineNeedsNoJob() = assertReported("CoroutineScenes.shared") {
        lateinit var paused: Continuation<Unit>
        suspend { region { shared++; suspendCoroutine { paused = it }; shared++ } }
            .startCoroutine(Continuation(EmptyCoroutineContext) { it.getOrThrow() })
        shared++
        paused.resume(Unit)
    }

    fun runBlockingContinuesTheRegionOfItsCaller() {
        assertSilent { atomically { shared++; runBlocking(Dispatchers.Default) { delay(1); shared++ }; shared++ } }
        Actor().use { intruder ->
            assertReported("CoroutineScenes.shared") {
                atomically { shared++; intruder.run { shared++ }; runBlocking { yield(); shared++ } }
            }
        }
    }

    fun aChildIsOrderedBetweenItsLaunchAndItsJoin() {
        val outside = CoroutineScope(Dispatchers.Default)
        assertSilent { runBlocking { lateinit var job: Job; region { job = outside.launch { shared++ } }; job.join() } }
        assertReported("waited for") { inTurn({ region { outside.launch { shared++ }.join() } }) }
        assertReported("waited for") { inTurn({ region { listOf(outside.async { shared++ }).awaitAll() } }) }
        assertReported("waited for") { inTurn({ region { coroutineScope { launch { shared++ } } } }) }
    }

    fun aDeferredOrdersItsReceiverOnlyAfterItsFirstCompletion() {
        val answer = CompletableDeferred<Int>()
        assertReported("CompletableDeferred") {
            inTurn({ region { shared++; answer.await() } }, { answer.complete(shared) })
        }
        assertSilent { inTurn({ region { shared++; yield(); answer.await() } }, { answer.complete(shared) }) }
    }

    fun twoHoldsOfAMutexCanBeInterrupted() {
        val hold: Step = { mutex.withLock {} }
        assertBreaks("CoroutineScenes.mutex", hold, hold, hold)
        val tryToHold: Step = { check(mutex.tryLock()); mutex.unlock() }
        assertBreaks("CoroutineScenes.mutex", hold, tryToHold, { mutex.lock(); mutex.unlock() })
    }

    fun aMutexThatWasWaitedForIsHeld() = assertReported("CoroutineScenes.shared") {
        inTurn(
            { mutex.withLock { yield() } },
            { mutex.withLock { shared++; yield(); yield(); shared++ } },
            { repeat(4) { shared++; yield() } },
        )
    }

    fun aCancelledWaitForAMutexHoldsNothing() = assertSilent {
        val held = Mutex(locked = true)
        val giveUp: Step = { check(withTimeoutOrNull(1) { held.lock() } == null) }
        inTurn({ giveUp(); coroutineScope { shared++; launch { shared++ }.join(); shared++ } })
    }

    fun aContendedMutexIsSilentOnManyThreads() {
        assertSilent {
            runBlocking(Dispatchers.Default) {
                repeat(50) { launch { repeat(40) { region { mutex.withLock { shared++; yield(); shared++ } } } } }
            }
        }
        check(shared == 4000)
    }

    fun aPermitOrdersItsTakerAfterItsGiver() {
        val permits = Semaphore(2, acquiredPermits = 2)
        assertReported("Semaphore") {
            inTurn({ region { shared++; permits.acquire() } }, { other = shared; permits.release() })
        }
        val free = Semaphore(2)
        assertSilent { inTurn({ region { free.withPermit { yield() } } }, { region { free.withPermit { yield() } } }) }
    }

    fun receiptsConflictAndSendsCommute() {
        repeat(12) { channel.trySend("part $it") }
        assertBreaks("Scenes.channel", { channel.receive() }, { channel.tryReceive() }, { channel.receiveCatching() })
        assertSilent { inTurn({ region { channel.send("a"); yield(); channel.send("b") } }, { channel.send("c") }) }
    }

    fun anEmptyChannelConflictsWithASend() =
        assertBreaks("Scenes.channel", { channel.tryReceive() }, { channel.send("a") }, { channel.tryReceive() })

    fun anElementOrdersAReceiverThatWaited() {
        val receipts = listOf<Step>({ channel.receive() }, { channel.receiveCatching() }, { for (it in channel) break })
        for (receipt in receipts) {
            assertReported("Scenes.channel") { inTurn({ region { shared++; receipt() } }, { channel.send("$shared") }) }
        }
    }

    fun consumersOfAProducerAreSilent() = assertSilent {
        runBlocking(Dispatchers.Default) {
            val numbers = produce(capacity = 4) { repeat(500) { send(it) } }
            val sums = List(3) { async { var sum = 0; for (number in numbers) sum += number; sum } }
            check(sums.awaitAll().sum() == 499 * 250)
        }
    }

    fun aStateFlowIsAVariable() {
        val view = state.asStateFlow()
        assertBreaks("CoroutineScenes.state", { view.value }, { state.emit(1) }, { state.value = 2 })
        assertSilent { inTurn({ region { view.value; yield(); view.value } }, { state.compareAndSet(-1, 0) }) }
    }

    fun aRetriedUpdateIsSilent() {
        var tries = 0
        val update: Step = { state.update { if (tries++ == 0) yield(); it + 1 } }
        assertSilent { inTurn({ region(update) }, { state.value = 5000 }) }
        check(tries == 2 && state.value == 5001)
    }

    fun aCollectorThatRunsInsideAWriteComesAfterIt() {
        val collector = CoroutineScope(Dispatchers.Unconfined).launch { state.collect { shared = state.value } }
        assertReported("CoroutineScenes.state") { atomically { state.value = 1; other = shared } }
        collector.cancel()
    }

    fun theLibrarysExceptionsPassThrough() {
        channel.close()
        check(runCatching { runBlocking { channel.send("a") } }.exceptionOrNull() is ClosedSendChannelException)
    }

    fun inlinedCodeHasItsOwnFileAndLine() {
        val counter = Counter()
        val report = reportsOf { inTurn({ region { counter.addAround { yield() } } }, { counter.count++ }) }.first()
        check("Inlined.kt:7" in report) { report }
    }
}
