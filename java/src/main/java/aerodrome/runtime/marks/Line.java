package aerodrome.runtime.marks;

import static aerodrome.runtime.support.Memory.UNSAFE;

import aerodrome.runtime.Session;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.SpinLock;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The accesses to 64 neighbouring slots.
 *
 * <p>While every mark is subsumed for the thread that comes next, no access can tell the monitor anything, so the line
 * is <em>private</em>: it keeps the marks itself, and they die without the monitor having heard of them. A thread for
 * which they are not hands them to the monitor under their own epochs. The line is then <em>shared</em>, and accesses
 * cross JNI, bar repeats and what {@link Readers} can keep. It becomes private again when some thread finds all its
 * marks subsumed. Those that are alive stay with the monitor, in case it is shared once more.
 */
public class Line extends Marks {
    /** Added to the summary. */
    private static final long SHARED = Long.MIN_VALUE;

    private static final long KEY = Memory.offset(Line.class, "key");

    // What an access to a shared line counts toward the next attempt to make one private.
    private static final int KEPT_BY_READERS = 1;
    private static final int TOLD = 32;
    private static final int TOLD_IN_PASSING = 512;

    private Key key;

    /** Whether an access can tell the monitor nothing. It writes nothing. */
    @ForceInline
    public final boolean isRedundant(Context context, long slots, boolean write) {
        long seen = UNSAFE.getLong(this, SUMMARY);
        return context.owns(seen) ? ((write ? written : touched) & slots) == slots : seen == FREE && !context.recording;
    }

    /** The same, for a line that may be shared. */
    @ForceInline
    public final boolean isKnown(Context context, long slots, boolean write) {
        long seen = summary;
        return seen >= FREE
                ? isRedundant(context, slots, write)
                : seen != CHANGING && isKnownShared(context, slots, write);
    }

    @ForceInline
    private boolean isKnownShared(Context context, long slots, boolean write) {
        return context.recording ? (markedShared(context, write) & slots) == slots : !write && isUnwritten(slots);
    }

    /** The slots on which a recording thread has a mark that stands for this access too. */
    @ForceInline
    public final long marked(Context context, boolean write) {
        long seen = summary;
        if (seen >= FREE) {
            return !context.owns(seen) ? 0 : write ? written : touched;
        }
        return seen == CHANGING ? 0 : markedShared(context, write);
    }

    @ForceInline
    private long markedShared(Context context, boolean write) {
        long unwritten = write ? 0 : unwritten();
        return (unwritten == 0 ? 0 : unwritten & key.readers.readBy(context)) | context.told(key.address, write);
    }

    private boolean isUnwritten(long slots) {
        return (unwritten() & slots) == slots;
    }

    @ForceInline
    private long unwritten() {
        // A write moves from here to the key.
        long here = written;
        UNSAFE.loadFence();
        return ~(here | key.written);
    }

    /** Takes a line that no other thread can see yet. */
    public final void reserve(Context context) {
        if (!Session.WANTS_EVERY_EVENT) {
            UNSAFE.putLong(this, SUMMARY, context.epoch);
            clear(context);
        }
    }

    /**
     * Reads or writes {@code count} slots of {@code shadow}, all in this line. False if the shadow has been dropped.
     */
    @DontInline
    public final boolean access(Context context, Shadow shadow, int first, int count, boolean write, int site) {
        if (Session.HUNTS) {
            if (context.recording) {
                keyInHunt(context, shadow, first).access(context, first % SLOTS, count, write, site);
            }
            return true;
        }
        long slots = -1L >>> -count << first;
        for (int attempt = 0; ; attempt++) {
            long seen = summary;
            if (context.owns(seen)) {
                mark(context, seen, shadow, slots, write, site);
                return true;
            } else if (seen == CHANGING) {
                if (shadow.isDropped()) {
                    return false;
                }
                SpinLock.backOff(attempt);
            } else if (seen >= FREE) {
                boolean taken = takeOver(seen, context);
                if (!context.recording && (taken || isHarmless(seen, slots, write))) {
                    return true;
                } else if (!taken && summary == seen) {
                    share(seen, context, shadow, first);
                }
            } else if (accessShared(seen, context, shadow, first, count, write, site)) {
                return true;
            }
        }
    }

    /** In a hunt a line keeps no marks and stays free. It only has a key, to give its slots addresses. */
    public final Key keyInHunt(Context context, Shadow shadow, int slot) {
        if (key == null) {
            UNSAFE.compareAndSetReference(this, KEY, null, Key.take(context, this, shadow.shape, slot - slot % SLOTS));
        }
        return key;
    }

    /** A line without a key has had no conflict. */
    public final void withdraw(Context context, int slot, boolean writesToo) {
        if (key != null) {
            context.withdraw(key.address + slot % SLOTS, writesToo);
        }
    }

    /** Takes a private line for the thread's present transaction, or frees it if the thread is not recording. */
    private boolean takeOver(long seen, Context context) {
        if (Session.WANTS_EVERY_EVENT
                || !(seen == FREE || context.isSubsumed(seen))
                || !UNSAFE.compareAndSetLong(this, SUMMARY, seen, CHANGING)) {
            return false;
        }
        boolean done = false;
        try {
            renew(context, seen);
            UNSAFE.putLongRelease(this, SUMMARY, context.recording ? context.epoch : FREE);
            done = true;
        } finally {
            if (!done) {
                summary = seen;
            }
        }
        return true;
    }

    private boolean isHarmless(long seen, long slots, boolean write) {
        boolean harmless = key == null && !mayConflict(slots, write);
        UNSAFE.loadFence();
        return harmless && summary == seen;
    }

    /** Makes a private line shared or, if it is that already, gives the monitor the private marks that it lacks. */
    @DontInline
    private void share(long seen, Context context, Shadow shadow, int slot) {
        Key spare = key != null ? key : Key.take(context, this, shadow.shape, slot - slot % SLOTS);
        if (UNSAFE.compareAndSetLong(this, SUMMARY, seen, CHANGING)) {
            long next = seen;
            try {
                key = key != null ? key : spare;
                long slots = seen >= FREE ? -1L : lateSlots();
                if (seen >= FREE) {
                    key.adopted = key.adoptedWrites = 0;
                }
                long nowWritten = written;
                long nowTouched = touched;
                handOver(context, key, slots, seen & ~SHARED, CHANGING);
                key.adopted |= nowTouched & slots;
                key.adoptedWrites |= nowWritten & slots;
                next = seen | SHARED;
            } finally {
                summary = next;
            }
        }
    }

    /**
     * Private marks are made without a fence, so one may appear after the line was shared; but before any access that
     * the program orders after it.
     */
    private long lateSlots() {
        return (touched & ~key.adopted) | (written & ~key.adoptedWrites);
    }

    /** False if nothing was done, because the line must be looked at again. */
    @DontInline
    private boolean accessShared(
            long seen, Context context, Shadow shadow, int first, int count, boolean write, int site) {
        long slots = -1L >>> -count << first;
        if (isKnownShared(context, slots, write)) {
            return true;
        }
        boolean staysHere = !write && isUnwritten(slots) && context.recording;
        if (context.isTimeToUnshare(staysHere ? KEPT_BY_READERS : context.recording ? TOLD : TOLD_IN_PASSING)
                && unshare(seen, context)) {
            return false;
        }
        if (staysHere && key.readers.add(context, shadow, slots, site)) {
            keepShared(context, shadow, first);
            if (!isUnwritten(slots)) {
                // The first writer came meanwhile, and may have missed the mark.
                key.readers.handOverOwn(context, key, slots);
            }
            return true;
        }
        if (lateSlots() != 0) {
            share(seen, context, shadow, first);
            return false;
        }
        key.access(context, first % SLOTS, count, write, site);
        if (context.recording) {
            keepShared(context, shadow, first);
            key.noteWritten(context, write ? slots : 0);
        }
        return true;
    }

    /**
     * Sees to it that others will find the mark just made, though the line may have become private meanwhile. Making
     * the access again would not do: it could be ordered both before and after one that races with it.
     */
    private void keepShared(Context context, Shadow shadow, int slot) {
        long seen;
        for (int attempt = 0; (seen = summary) >= CHANGING; attempt++) {
            if (seen == CHANGING) {
                SpinLock.backOff(attempt);
            } else {
                share(seen, context, shadow, slot);
            }
        }
    }

    /** Whether the line was never shared, and is private with the dead summary {@code seen}. */
    final boolean isUnused(long seen, Context context) {
        return key == null && (seen == FREE || (seen > FREE && context.seesDead(seen)));
    }

    final boolean hasNoLiveMarks(Context context) {
        long seen = summary;
        long epoch = seen & ~SHARED;
        return seen != CHANGING && (epoch == FREE || context.seesDead(epoch)) && (seen >= FREE || key.isIdle(context));
    }

    /** Whether the monitor and the readers have all the marks of a shared line, and they are subsumed. */
    private boolean isSubsumed(long seen, Context context) {
        long epoch = seen & ~SHARED;
        return (epoch == FREE || context.isSubsumed(epoch)) && lateSlots() == 0 && key.isSubsumed(context);
    }

    @DontInline
    private boolean unshare(long seen, Context context) {
        if (!isSubsumed(seen, context) || !UNSAFE.compareAndSetLong(this, SUMMARY, seen, CHANGING)) {
            return false;
        }
        long next = seen;
        try {
            // Whoever marks the line after this second look will see the change, and share it again.
            if (isSubsumed(seen, context)) {
                key.forgetDeadWrites(context);
                clear(context);
                next = context.recording ? context.epoch : FREE;
            }
        } finally {
            summary = next;
        }
        return true;
    }
}
