package shop;

import static org.junit.jupiter.api.Assertions.assertEquals;

import aerodrome.junit.AeroDromeExtension;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** The stock never runs out here, so the assertions hold with the bug too. Only AeroDrome sees it. */
@ExtendWith(AeroDromeExtension.class)
class StockTest {
    private final Stock stock = new Stock(100);

    private void assertFourCustomersGetTenEach(Runnable reserve) throws InterruptedException {
        Runnable shop = () -> IntStream.range(0, 10).forEach(item -> reserve.run());
        List<Thread> customers = Stream.generate(() -> new Thread(shop)).limit(4).toList();
        customers.forEach(Thread::start);
        for (Thread customer : customers) {
            customer.join();
        }
        assertEquals(60, stock.left());
    }

    @Test
    void reserve() throws InterruptedException {
        assertFourCustomersGetTenEach(stock::reserve);
    }

    @Test
    void reserveMended() throws InterruptedException {
        assertFourCustomersGetTenEach(stock::reserveMended);
    }
}
