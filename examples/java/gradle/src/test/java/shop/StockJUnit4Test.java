package shop;

import static org.junit.Assert.assertEquals;

import aerodrome.junit4.AeroDromeRule;
import org.junit.Rule;
import org.junit.Test;

public class StockJUnit4Test {
    @Rule public final AeroDromeRule aeroDrome = new AeroDromeRule();

    @Test
    public void reserve() throws InterruptedException {
        assertEquals(60, Customers.leftAfterFourBuyTenEach(Stock::reserve));
    }

    @Test
    public void reserveMended() throws InterruptedException {
        assertEquals(60, Customers.leftAfterFourBuyTenEach(Stock::reserveMended));
    }
}
