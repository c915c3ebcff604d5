package shop;

import java.util.function.Consumer;

final class Customers {
    private Customers() {}

    /** What is left of 100 items. The stock never runs out, so that is 60 with the bug too. Only AeroDrome sees it. */
    static int leftAfterFourBuyTenEach(Consumer<Stock> reserve) throws InterruptedException {
        Stock stock = new Stock(100);
        Thread[] customers = new Thread[4];
        for (int i = 0; i < customers.length; i++) {
            customers[i] = new Thread(() -> {
                for (int item = 0; item < 10; item++) {
                    reserve.accept(stock);
                }
            });
            customers[i].start();
        }
        for (Thread customer : customers) {
            customer.join();
        }
        return stock.left();
    }
}
