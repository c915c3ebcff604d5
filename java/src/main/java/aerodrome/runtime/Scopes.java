package aerodrome.runtime;

import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The regions, object locks and silences that a thread is in, innermost last.
 *
 * <p>A hook can overflow the stack at any call. So none comes between telling the monitor of a scope and noting that
 * here. Scopes above {@link Strand#level} are <em>overdue</em>: a hook has failed to close them, or has opened them in
 * vain. The next hook closes them first.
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

    @ForceInline
    void catchUp(Strand strand) {
        if (depth > strand.level) {
            closeOverdue(strand);
        }
    }

    @DontInline
    private void closeOverdue(Strand strand) {
        if (!strand.isMuted()) {
            strand.refresh();
        }
        leave(strand, 0);
    }

    @ForceInline
    private void makeRoom(Strand strand) {
        catchUp(strand);
        if (depth == addresses.length) {
            objects = Arrays.copyOf(objects, depth * 2);
            guards = Arrays.copyOf(guards, depth * 2);
            addresses = Arrays.copyOf(addresses, depth * 2);
        }
    }

    @DontInline
    void beginRegion(Strand strand, int site) {
        makeRoom(strand);
        if (!strand.isMuted()) {
            strand.tellBegin(Site.at(site).label(), site);
            addresses[depth++] = REGION;
            strand.refresh();
            strand.level = depth;
        }
    }

    void beginSilence(Strand strand) {
        makeRoom(strand);
        strand.muted++;
        addresses[depth++] = SILENCE;
        strand.level = depth;
    }

    /** The guard of {@code object}, or null if taking its lock is no event. */
    @DontInline
    Guard guardOf(Strand strand, Object object) {
        catchUp(strand);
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
        makeRoom(strand);
        long address = guard == null ? UNTOLD : addressToTell(strand, guard);
        if (address != UNTOLD) {
            strand.tellLock(LockStep.ACQUIRE, address, site);
        }
        objects[depth] = object;
        addresses[depth++] = address;
        if (address != UNTOLD) {
            strand.refresh();
        }
        strand.level = depth;
        guards[depth - 1] = guard;
        guarded += guard == null ? 0 : 1;
    }

    @ForceInline
    private long addressToTell(Strand strand, Guard guard) {
        if (guard.handOverRelease(strand)) {
            return guard.address(strand);
        }
        return Session.INFERS_REGIONS && guarded == 0 ? standIn : UNTOLD;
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
            makeRoom(strand);
            strand.tellLock(LockStep.ACQUIRE, address, site);
            addresses[level] = address;
            // What stood in for the lock is overdue now.
            addresses[depth++] = before;
            strand.refresh();
            leave(strand, site);
        }
        return true;
    }

    /** Closes the innermost scope of {@code object}, if it is not one of the first {@code outer}. */
    void unlocking(Strand strand, Object object, int outer, int site) {
        for (int level = strand.level - 1; level >= outer; level--) {
            if (objects[level] == object) {
                strand.level = level;
                break;
            }
        }
        leave(strand, site);
    }

    /** Closes the overdue scopes. */
    @DontInline
    void leave(Strand strand, int site) {
        for (; depth > strand.level; objects[--depth] = null) {
            long address = addresses[depth - 1];
            if (guards[depth - 1] != null) {
                guards[depth - 1].noteRelease(strand, site);
                // Only once: by a later attempt, the lock may be another thread's.
                guards[depth - 1] = null;
                guarded--;
            }
            if (address == SILENCE) {
                strand.muted--;
            } else if (address == REGION) {
                strand.tellEnd(site);
            } else if (address != UNTOLD) {
                strand.tellLock(LockStep.RELEASE, address, site);
            }
            // If the refresh overflows, the scope stays overdue with nothing left to tell.
            addresses[depth - 1] = UNTOLD;
            if (address != SILENCE && address != UNTOLD) {
                strand.refresh();
            }
        }
    }

    void clear() {
        Arrays.fill(objects, null);
        Arrays.fill(guards, null);
        depth = guarded = 0;
    }
}
