package aerodrome.runtime.threads;

import aerodrome.runtime.LockStep;
import aerodrome.runtime.Session;
import aerodrome.runtime.names.Site;
import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The regions, object locks and silences that a thread is in, innermost last.
 *
 * <p>A hook can overflow the stack at any call. So none comes between telling the monitor of a scope and noting that
 * here. Scopes above {@link Context#level} are <em>overdue</em>: a hook has failed to close them, or has opened them in
 * vain. The next hook closes them first.
 *
 * <p>An object's {@link Guard} keeps the latest release of its lock, and the monitor hears of the lock only when that
 * is not subsumed for the thread that takes it.
 */
public final class Scopes {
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
    /** A lock of the thread's own, which begins and ends a critical section in place of one that needs no report. */
    long standIn;

    @ForceInline
    void catchUp(Context context) {
        if (depth > context.level) {
            closeOverdue(context);
        }
    }

    @DontInline
    private void closeOverdue(Context context) {
        if (!context.isMuted()) {
            context.refresh();
        }
        leave(context, 0);
    }

    @ForceInline
    private void makeRoom(Context context) {
        catchUp(context);
        if (depth == addresses.length) {
            objects = Arrays.copyOf(objects, depth * 2);
            guards = Arrays.copyOf(guards, depth * 2);
            addresses = Arrays.copyOf(addresses, depth * 2);
        }
    }

    @DontInline
    public void beginRegion(Context context, int site) {
        makeRoom(context);
        if (!context.isMuted()) {
            context.tellBegin(Site.at(site).label(), site);
            addresses[depth++] = REGION;
            context.refresh();
            context.level = depth;
        }
    }

    public void beginSilence(Context context) {
        makeRoom(context);
        context.muted++;
        addresses[depth++] = SILENCE;
        context.level = depth;
    }

    /** The guard of {@code object}, or null if taking its lock is no event. */
    @DontInline
    public Guard guardOf(Context context, Object object) {
        catchUp(context);
        for (int i = depth - 1; i >= 0 && i >= depth - RECENT; i--) {
            if (objects[i] == object) {
                return null;
            }
        }
        Guard guard = context.isMuted() ? null : Guard.of(object);
        return guard == null || guard.isIgnored() ? null : guard;
    }

    @DontInline
    public void locked(Context context, Object object, Guard guard, int site) {
        makeRoom(context);
        long address = guard == null ? UNTOLD : addressToTell(context, guard);
        if (address != UNTOLD) {
            context.tellLock(LockStep.ACQUIRE, address, site);
        }
        objects[depth] = object;
        addresses[depth++] = address;
        if (address != UNTOLD) {
            context.refresh();
        }
        context.level = depth;
        guards[depth - 1] = guard;
        guarded += guard == null ? 0 : 1;
    }

    @ForceInline
    private long addressToTell(Context context, Guard guard) {
        if (guard.handOverRelease(context)) {
            return guard.address(context);
        }
        return Session.INFERS_REGIONS && guarded == 0 ? standIn : UNTOLD;
    }

    /** Lets the monitor know that the thread holds the lock of {@code guard}. False if it was not seen to take it. */
    boolean tellOf(Context context, Guard guard, int site) {
        int level = 0;
        while (level < depth && guards[level] != guard) {
            level++;
        }
        if (level == depth) {
            return false;
        }
        long before = addresses[level];
        long address = guard.address(context);
        if (before != address) {
            makeRoom(context);
            context.tellLock(LockStep.ACQUIRE, address, site);
            addresses[level] = address;
            // What stood in for the lock is overdue now.
            addresses[depth++] = before;
            context.refresh();
            leave(context, site);
        }
        return true;
    }

    /** Closes the innermost scope of {@code object}, if it is not one of the first {@code outer}. */
    public void unlocking(Context context, Object object, int outer, int site) {
        for (int level = context.level - 1; level >= outer; level--) {
            if (objects[level] == object) {
                context.level = level;
                break;
            }
        }
        leave(context, site);
    }

    /** Closes the overdue scopes. */
    @DontInline
    public void leave(Context context, int site) {
        for (; depth > context.level; objects[--depth] = null) {
            long address = addresses[depth - 1];
            if (guards[depth - 1] != null) {
                guards[depth - 1].noteRelease(context, site);
                // Only once: by a later attempt, the lock may be another thread's.
                guards[depth - 1] = null;
                guarded--;
            }
            if (address == SILENCE) {
                context.muted--;
            } else if (address == REGION) {
                context.tellEnd(site);
            } else if (address != UNTOLD) {
                context.tellLock(LockStep.RELEASE, address, site);
            }
            // If the refresh overflows, the scope stays overdue with nothing left to tell.
            addresses[depth - 1] = UNTOLD;
            if (address != SILENCE && address != UNTOLD) {
                context.refresh();
            }
        }
    }

    void clear() {
        Arrays.fill(objects, null);
        Arrays.fill(guards, null);
        depth = guarded = 0;
    }
}
