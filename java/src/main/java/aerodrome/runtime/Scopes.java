package aerodrome.runtime;

import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;

/**
 * The regions, object locks and silences that a thread is in, innermost last.
 *
 * <p>A hook can overflow the stack before it has closed its scope. Closing one therefore closes all inside it, and
 * closing it twice does no harm.
 *
 * <p>An object's {@link Guard} keeps the latest release of its lock, and the monitor hears of the lock only when that
 * is news to the thread that takes it.
 */
final class Scopes {
    // What a scope has, if not the address of a lock that the monitor takes the thread to hold.
    private static final long UNTOLD = 0;
    private static final long REGION = -1;
    private static final long SILENCE = -2;
    /** How far down the stack to look for a lock that is being taken again. */
    private static final int RECENT = 8;

    private long[] addresses = new long[8];
    /** The locked object, if the scope is a lock's. */
    private Object[] objects = new Object[8];
    /** Its guard, if taking the lock was an event. */
    private Guard[] guards = new Guard[8];
    private int depth;
    /** How many scopes have a guard. */
    private int guarded;
    /** A lock of the thread's own, which begins and ends a critical section in place of one that is no news. */
    long standIn;

    int depth() {
        return depth;
    }

    private void makeRoom() {
        if (depth == addresses.length) {
            objects = Arrays.copyOf(objects, depth * 2);
            guards = Arrays.copyOf(guards, depth * 2);
            addresses = Arrays.copyOf(addresses, depth * 2);
        }
    }

    void beginRegion(Strand strand, int site) {
        if (!strand.isMuted()) {
            makeRoom();
            strand.begin(Site.at(site).label(), site);
            addresses[depth++] = REGION;
        }
    }

    void beginSilence(Strand strand) {
        makeRoom();
        strand.muted++;
        addresses[depth++] = SILENCE;
    }

    /** The guard of {@code object}, or null if taking its lock is no event. */
    @DontInline
    Guard guardOf(Strand strand, Object object) {
        for (int i = depth - 1; i >= 0 && i >= depth - RECENT; i--) {
            if (objects[i] == object) {
                return null;
            }
        }
        Guard guard = strand.isMuted() ? null : Guard.of(object);
        return guard == null || guard.isIgnored() ? null : guard;
    }

    @DontInline
    void locked(Strand strand, Object object, Guard guard, int site) {
        makeRoom();
        long address = UNTOLD;
        if (guard != null) {
            if (guard.handOverRelease(strand)) {
                address = guard.address(strand);
            } else if (Session.INFERS_REGIONS && guarded == 0) {
                address = standIn;
            }
            if (address != UNTOLD) {
                strand.lock(LockStep.ACQUIRE, address, site);
            }
            guards[depth] = guard;
            guarded++;
        }
        objects[depth] = object;
        addresses[depth++] = address;
    }

    /** Lets the monitor know that the thread holds the lock of {@code guard}. False if it was not seen to take it. */
    boolean tellOf(Strand strand, Guard guard, int site) {
        int level = 0;
        while (level < depth && guards[level] != guard) {
            level++;
        }
        if (level == depth) {
            return false;
        }
        long before = addresses[level];
        long address = guard.address(strand);
        if (before != address) {
            strand.lock(LockStep.ACQUIRE, address, site);
            addresses[level] = address;
            if (before != UNTOLD) {
                strand.lock(LockStep.RELEASE, before, site);
            }
        }
        return true;
    }

    void unlocking(Strand strand, Object object, int site) {
        int level = depth - 1;
        while (level >= 0 && objects[level] != object) {
            level--;
        }
        if (level >= 0) {
            leave(strand, level, site);
        }
    }

    /** Closes scopes until {@code level} are left. */
    @DontInline
    void leave(Strand strand, int level, int site) {
        while (depth > level) {
            long address = addresses[depth - 1];
            Guard guard = guards[depth - 1];
            if (guard != null) {
                guard.noteRelease(strand, site);
                if (address != UNTOLD) {
                    strand.lock(LockStep.RELEASE, address, site);
                }
                guards[depth - 1] = null;
                guarded--;
            } else if (address == REGION) {
                strand.end(site);
            } else if (address == SILENCE) {
                strand.muted--;
            }
            objects[--depth] = null;
        }
    }

    void clear() {
        Arrays.fill(objects, null);
        Arrays.fill(guards, null);
        depth = guarded = 0;
    }
}
