import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking

/** Runs two coroutines that each make `requests` requests, and waits for them. */
fun twoClients(requests: Int, request: suspend () -> Unit) = runBlocking {
    repeat(2) {
        launch(Dispatchers.Default) { repeat(requests) { request() } }
    }
}
