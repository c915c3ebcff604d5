package aerodrome.runtime.threads;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.WeakTable.Entry;
import jdk.internal.vm.annotation.DontInline;

/** For one thread, the last few maps with a shadow whose entries it has asked for. It keeps none alive. */
public final class IteratedMaps {
    public static final int COUNT = 8;

    private final Entry[] maps = new Entry[COUNT];
    private int latest;

    @DontInline
    public void add(Object map) {
        for (Entry known : maps) {
            if (known != null && known.refersTo(map)) {
                return;
            }
        }
        // Finding the shadow keeps it from being dropped.
        Entry entry = Shadow.find(map) == null ? null : Shadow.FOREIGN.entry(map);
        if (entry != null) {
            latest = (latest + 1) % COUNT;
            maps[latest] = entry;
        }
    }

    /** May be null. */
    public Object get(int index) {
        return maps[index] == null ? null : maps[index].get();
    }
}
