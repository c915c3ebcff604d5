package aerodrome.runtime;

import static aerodrome.runtime.Memory.UNSAFE;

import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The accesses to 64 neighbouring slots.
 *
 * <p>While every mark is old news to the thread that comes next, no access can tell the monitor anything, so the line
 * is <em>private</em>: it keeps the marks itself, and they die without the monitor having heard of them. A thread to
 * which they are news hands them to the monitor under their own epochs. The line is then <em>shared</em>, and accesses
 * cross JNI, bar repeats and what {@link Readers} can keep. It becomes private again when some thread finds all its
 * marks old. Those that are alive stay with the monitor, in case it is shared once more.
 */
class Line extends Marks {
    /** Added to the claim. */
    private static final long SHARED = Long.MIN_VALUE;

    private static final long KEY = Memory.offset(Line.class, "key");

    // What an access to a shared line counts toward the next attempt to make one private.
    private static final int KEPT_BY_READERS = 1;
    private static final int TOLD = 32;
    private static final int TOLD_IN_PASSING = 512;

    private Key key;

    /** Whether an access can tell the monitor nothing. It writes nothing. */
    @ForceInline
    final boolean isRedundant(Strand strand, long slots, boolean write) {
        long seen = UNSAFE.getLong(this, CLAIM);
        return strand.owns(seen) ? ((write ? written : touched) & slots) == slots : seen == FREE && !strand.recording;
    }

    /** The same, for a line that may be shared. */
    @ForceInline
    final boolean isKnown(Strand strand, long slots, boolean write) {
        long seen = claim;
        return seen >= FREE
                ? isRedundant(strand, slots, write)
                : seen != CHANGING && isKnownShared(strand, slots, write);
    }

    @ForceInline
    private boolean isKnownShared(Strand strand, long slots, boolean write) {
        return strand.recording ? (markedShared(strand, write) & slots) == slots : !write && isUnwritten(slots);
    }

    /** The slots on which a recording thread has a mark that stands for this access too. */
    @ForceInline
    final long marked(Strand strand, boolean write) {
        long seen = claim;
        if (seen >= FREE) {
            return !strand.owns(seen) ? 0 : write ? written : touched;
        }
        return seen == CHANGING ? 0 : markedShared(strand, write);
    }

    @ForceInline
    private long markedShared(Strand strand, boolean write) {
        long unwritten = write ? 0 : unwritten();
        return (unwritten == 0 ? 0 : unwritten & key.readers.readBy(strand)) | strand.told(key.address, write);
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

    /** Claims a line that no other thread can see yet. */
    final void reserve(Strand strand) {
        if (!Session.WANTS_EVERY_EVENT) {
            UNSAFE.putLong(this, CLAIM, strand.epoch);
            clear(strand);
        }
    }

    /** Reads or writes {@code count} slots of {@code shadow}, all in this line. False if the shadow has been dropped. */
    @DontInline
    final boolean access(Strand strand, Shadow shadow, int first, int count, boolean write, int site) {
        if (Session.HUNTS) {
            if (strand.recording) {
                keyInHunt(strand, shadow, first).access(strand, first % SLOTS, count, write, site);
            }
            return true;
        }
        long slots = -1L >>> -count << first;
        for (int attempt = 0; ; attempt++) {
            long seen = claim;
            if (strand.owns(seen)) {
                mark(strand, seen, shadow, slots, write, site);
                return true;
            } else if (seen == CHANGING) {
                if (shadow.isDropped()) {
                    return false;
                }
                SpinLock.backOff(attempt);
            } else if (seen >= FREE) {
                boolean taken = takeOver(seen, strand);
                if (!strand.recording && (taken || isHarmless(seen, slots, write))) {
                    return true;
                } else if (!taken && claim == seen) {
                    share(seen, strand, shadow, first);
                }
            } else if (accessShared(seen, strand, shadow, first, count, write, site)) {
                return true;
            }
        }
    }

    /** In a hunt a line keeps no marks and stays free. It only has a key, to give its slots addresses. */
    final Key keyInHunt(Strand strand, Shadow shadow, int slot) {
        if (key == null) {
            UNSAFE.compareAndSetReference(this, KEY, null, Key.take(strand, this, shadow.shape, slot - slot % SLOTS));
        }
        return key;
    }

    /** A line without a key has had no conflict. */
    final void withdraw(Strand strand, int slot, boolean writesToo) {
        if (key != null) {
            strand.withdraw(key.address + slot % SLOTS, writesToo);
        }
    }

    /** Claims a private line for the thread's present transaction, or frees it if the thread is not recording. */
    private boolean takeOver(long seen, Strand strand) {
        if (Session.WANTS_EVERY_EVENT
                || !(seen == FREE || strand.isOldNews(seen))
                || !UNSAFE.compareAndSetLong(this, CLAIM, seen, CHANGING)) {
            return false;
        }
        boolean done = false;
        try {
            renew(strand, seen);
            UNSAFE.putLongRelease(this, CLAIM, strand.recording ? strand.epoch : FREE);
            done = true;
        } finally {
            if (!done) {
                claim = seen;
            }
        }
        return true;
    }

    private boolean isHarmless(long seen, long slots, boolean write) {
        boolean harmless = key == null && !mayConflict(slots, write);
        UNSAFE.loadFence();
        return harmless && claim == seen;
    }

    /** Makes a private line shared or, if it is that already, gives the monitor the private marks that it lacks. */
    @DontInline
    private void share(long seen, Strand strand, Shadow shadow, int slot) {
        Key spare = key != null ? key : Key.take(strand, this, shadow.shape, slot - slot % SLOTS);
        if (UNSAFE.compareAndSetLong(this, CLAIM, seen, CHANGING)) {
            long next = seen;
            try {
                key = key != null ? key : spare;
                long slots = seen >= FREE ? -1L : lateSlots();
                if (seen >= FREE) {
                    key.adopted = key.adoptedWrites = 0;
                }
                long nowWritten = written;
                long nowTouched = touched;
                handOver(strand, key, slots, seen & ~SHARED, CHANGING);
                key.adopted |= nowTouched & slots;
                key.adoptedWrites |= nowWritten & slots;
                next = seen | SHARED;
            } finally {
                claim = next;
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
            long seen, Strand strand, Shadow shadow, int first, int count, boolean write, int site) {
        long slots = -1L >>> -count << first;
        if (isKnownShared(strand, slots, write)) {
            return true;
        }
        boolean staysHere = !write && isUnwritten(slots) && strand.recording;
        if (strand.feelsLikeTidying(staysHere ? KEPT_BY_READERS : strand.recording ? TOLD : TOLD_IN_PASSING)
                && unshare(seen, strand)) {
            return false;
        }
        if (staysHere && key.readers.add(strand, shadow, slots, site)) {
            keepShared(strand, shadow, first);
            if (!isUnwritten(slots)) {
                // The first writer came meanwhile, and may have missed the mark.
                key.readers.handOverOwn(strand, key, slots);
            }
            return true;
        }
        if (lateSlots() != 0) {
            share(seen, strand, shadow, first);
            return false;
        }
        key.access(strand, first % SLOTS, count, write, site);
        if (strand.recording) {
            keepShared(strand, shadow, first);
            key.noteWritten(strand, write ? slots : 0);
        }
        return true;
    }

    /**
     * Sees to it that others will find the mark just made, though the line may have become private meanwhile. Making
     * the access again would not do: it could be ordered both before and after one that races with it.
     */
    private void keepShared(Strand strand, Shadow shadow, int slot) {
        long seen;
        for (int attempt = 0; (seen = claim) >= CHANGING; attempt++) {
            if (seen == CHANGING) {
                SpinLock.backOff(attempt);
            } else {
                share(seen, strand, shadow, slot);
            }
        }
    }

    /** Whether the line was never shared, and is private with the dead claim {@code seen}. */
    final boolean isUnused(long seen, Strand strand) {
        return key == null && (seen == FREE || (seen > FREE && strand.seesDead(seen)));
    }

    final boolean hasNoLiveMarks(Strand strand) {
        long seen = claim;
        long epoch = seen & ~SHARED;
        return seen != CHANGING && (epoch == FREE || strand.seesDead(epoch)) && (seen >= FREE || key.isIdle(strand));
    }

    /** Whether the monitor and the readers have all the marks of a shared line, and they are old news. */
    private boolean isOldNews(long seen, Strand strand) {
        long epoch = seen & ~SHARED;
        return (epoch == FREE || strand.isOldNews(epoch)) && lateSlots() == 0 && key.isOldNews(strand);
    }

    @DontInline
    private boolean unshare(long seen, Strand strand) {
        if (!isOldNews(seen, strand) || !UNSAFE.compareAndSetLong(this, CLAIM, seen, CHANGING)) {
            return false;
        }
        long next = seen;
        try {
            // Whoever marks the line after this second look will see the change, and share it again.
            if (isOldNews(seen, strand)) {
                key.forgetDeadWrites(strand);
                clear(strand);
                next = strand.recording ? strand.epoch : FREE;
            }
        } finally {
            claim = next;
        }
        return true;
    }
}
