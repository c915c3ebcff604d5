package site;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

public final class Visits {
    private final Map<String, Integer> byPage = new ConcurrentHashMap<>();

    /** The bug: each call to the map is atomic, and the two together are not. */
    public void count(String page) {
        int before = byPage.getOrDefault(page, 0);
        byPage.put(page, before + 1);
    }

    public void countMended(String page) {
        byPage.merge(page, 1, Integer::sum);
    }

    public boolean wasVisited(String page) {
        return byPage.containsKey(page);
    }
}
