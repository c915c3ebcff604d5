package aerodrome.runtime;

import aerodrome.runtime.WeakTable.Entry;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/** For one thread, the array or collection that each site touched lately. Most sites touch the same one again. */
final class RecentShadows {
    private static final int SITES = 1024;
    /** Shared by the threads that have done too little to deserve their own. It stays empty. */
    private static final Entry[] NONE = new Entry[SITES];
    private static final int MISSES_TO_DESERVE = 1000;
    /** Storing a reference costs the collector more than a miss does, so only some misses are remembered. */
    private static final int REMEMBER_EVERY = 7;

    private Entry[] bySite = NONE;
    private int untilRemembering = MISSES_TO_DESERVE;

    /** As {@link Shadow#find}. */
    @ForceInline
    Shadow find(Object object, int site) {
        Entry entry = bySite[site & SITES - 1];
        return entry != null && entry.get() == object ? (Shadow) entry.value : search(object, site);
    }

    @DontInline
    private Shadow search(Object object, int site) {
        Entry entry = Memory.isUnhashed(object) ? null : Shadow.FOREIGN.entry(object);
        if (entry != null && --untilRemembering <= 0) {
            untilRemembering = REMEMBER_EVERY;
            bySite = bySite == NONE ? new Entry[SITES] : bySite;
            bySite[site & SITES - 1] = entry;
        }
        return entry == null ? null : (Shadow) entry.value;
    }
}
