package shop;

import static org.testng.Assert.assertEquals;

import org.testng.annotations.Test;

/** The build adds AeroDrome's listener. */
public class StockTestNgTest {
    @Test
    public void reserve() throws InterruptedException {
        assertEquals(Customers.leftAfterFourBuyTenEach(Stock::reserve), 60);
    }

    @Test
    public void reserveMended() throws InterruptedException {
        assertEquals(Customers.leftAfterFourBuyTenEach(Stock::reserveMended), 60);
    }
}
