import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** H2 in memory: each thread inserts, updates and queries its own rows of one table. */
public class Database {
    private static final String URL = "jdbc:h2:mem:orders;LOCK_TIMEOUT=60000";

    private static long work(int worker, long rounds) throws SQLException {
        try (Connection connection = DriverManager.getConnection(URL);
                PreparedStatement insert = connection.prepareStatement("insert into orders values (?, ?, 0)");
                PreparedStatement update =
                        connection.prepareStatement("update orders set amount = amount + ? where id = ?");
                PreparedStatement query = connection.prepareStatement("select amount from orders where id = ?")) {
            long state = worker + 1;
            long seen = 0;
            for (long i = 0; i < rounds; i++) {
                state = Workers.nextRandom(state);
                long earlier = (state >>> 33) % (i + 1) * Workers.THREADS + worker;
                insert.setLong(1, i * Workers.THREADS + worker);
                insert.setString(2, "customer " + i % 100);
                insert.executeUpdate();
                update.setLong(1, i % 10);
                update.setLong(2, earlier);
                update.executeUpdate();
                query.setLong(1, earlier);
                try (ResultSet row = query.executeQuery()) {
                    row.next();
                    seen += row.getLong(1);
                }
            }
            return seen;
        }
    }

    public static void main(String[] arguments) throws Exception {
        try (Connection connection = DriverManager.getConnection(URL);
                Statement statement = connection.createStatement()) {
            statement.execute("create table orders (id bigint primary key, customer varchar, amount bigint)");
            long seen = Workers.run(arguments, Database::work);
            ResultSet totals = statement.executeQuery("select count(*), sum(amount) from orders");
            totals.next();
            System.out.println("rows " + totals.getLong(1) + ", amount " + totals.getLong(2) + ", seen " + seen);
        }
    }
}
