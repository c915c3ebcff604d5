/* Threads fill and query a database each, and log to one that they share.
 * Usage: sqlite-workload THREADS ROWS [memstatus]. Atomic: sqlite3_step sqlite3_prepare_v2. */
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_THREADS = 256 };
static sqlite3 *shared;
static long rows;

/* Runs `sql` with the parameters 0 to `times` - 1, and sums the first column of all results. */
static long run(sqlite3 *db, const char *sql, long times) {
    sqlite3_stmt *statement;
    long sum = 0;
    if (sqlite3_prepare_v2(db, sql, -1, &statement, NULL) != SQLITE_OK) abort();
    for (long i = 0; i < times; i++) {
        int status;
        if (sqlite3_bind_parameter_count(statement)) sqlite3_bind_int64(statement, 1, i);
        while ((status = sqlite3_step(statement)) == SQLITE_ROW) sum += sqlite3_column_int64(statement, 0);
        if (status != SQLITE_DONE) abort();
        sqlite3_reset(statement);
    }
    sqlite3_finalize(statement);
    return sum;
}

static void *client(void *result) {
    sqlite3 *db;
    sqlite3_open(":memory:", &db);
    run(db, "CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INT, note TEXT)", 1);
    run(db, "CREATE INDEX by_customer ON orders(customer)", 1);
    run(db, "INSERT INTO orders VALUES(?1, ?1 * 7919 % 1000, 'order ' || ?1)", rows);
    run(shared, "INSERT INTO log VALUES(?1)", rows / 10);
    run(db, "UPDATE orders SET note = note || '!' WHERE id = ?1 * 2", rows / 2);
    *(long *)result = run(db, "SELECT sum(length(note)) FROM orders WHERE customer = ?1", 1000) +
                      run(db, "SELECT count(*) FROM orders GROUP BY substr(note, 7, 2)", 1);
    sqlite3_close(db);
    return NULL;
}

int main(int argc, char **argv) {
    long threads = argc > 1 ? atol(argv[1]) : 4, results[MAX_THREADS], total = 0;
    pthread_t ids[MAX_THREADS];
    rows = (argc > 2 ? atol(argv[2]) : 60000) / threads;
    /* These statistics are one variable that every allocation of every connection updates. */
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, argc > 3);
    sqlite3_open_v2(":memory:", &shared, SQLITE_OPEN_READWRITE | SQLITE_OPEN_FULLMUTEX, NULL);
    run(shared, "CREATE TABLE log(entry INT)", 1);
    for (long i = 0; i < threads; i++) pthread_create(&ids[i], NULL, client, &results[i]);
    for (long i = 0; i < threads; i++) pthread_join(ids[i], NULL), total += results[i];
    printf("total %ld, logged %ld\n", total, run(shared, "SELECT sum(entry) FROM log", 1));
    return 0;
}
