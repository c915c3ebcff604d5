package aerodrome.runtime.marks;

import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.WeakTable.Entry;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/** For one thread, the array or collection that each site touched lately. Most sites touch the same one again. */
public final class RecentShadows {
    private static final int SITES = 1024;
    /** Shared by the threads that have done too little to deserve their own. It stays empty. */
    private static final Entry[] NONE = new Entry[SITES];
    private static final int MISSES_TO_DESERVE = 1000;
    /** Storing a reference costs the collector more than a miss does, so only some misses are remembered. */
    private static final int REMEMBER_EVERY = 7;

    private Entry[] bySite = NONE;
    private int untilRemembering = MISSES_TO_DESERVE;

    /** The entry of {@code object}, if the site has it. */
    @ForceInline
    public Entry known(Object object, int site) {
        Entry entry = bySite[site & SITES - 1];
        return entry != null && entry.refersTo(object) ? entry : null;
    }

    /** As {@link Shadow#find}, but the shadow may be dropped at any time. */
    @ForceInline
    public Shadow find(Object object, int site) {
        Entry entry = known(object, site);
        return entry != null ? (Shadow) entry.value : search(object, site);
    }

    @DontInline
    public Shadow search(Object object, int site) {
        Entry entry = Memory.isUnhashed(object) ? null : Shadow.FOREIGN.entry(object);
        if (entry != null && --untilRemembering <= 0) {
            untilRemembering = REMEMBER_EVERY;
            bySite = bySite == NONE ? new Entry[SITES] : bySite;
            bySite[site & SITES - 1] = entry;
        }
        return entry == null ? null : (Shadow) entry.value;
    }
}
