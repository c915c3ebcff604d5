package aerodrome.runtime;

import jdk.internal.vm.annotation.ForceInline;

/**
 * The marks on 64 neighbouring slots.
 *
 * <p>While all live marks come from one transaction they conflict with nothing, so the line is <em>private</em>: it
 * keeps them itself, and they die without the monitor having heard of them. When another transaction meets them alive,
 * it hands them to the monitor under their own epochs. The line is then <em>shared</em> until all its marks are dead,
 * and accesses cross JNI, bar reads that a {@link ReadLog} can hold.
 */
class Line {
    static final int SLOTS = Long.SIZE;

    private static final long CLAIM = Memory.offset(Line.class, "claim");
    private static final long FREE = 0;
    private static final long SHARED = Long.MIN_VALUE;
    /** Some thread is between two states, and runs none of the program's code until it is done. */
    private static final long CHANGING = -1;

    /** The epoch of the first private mark or {@link #FREE}, perhaps with {@link #SHARED}; or {@link #CHANGING}. */
    private volatile long claim;
    private long touched;
    private long written;
    /** The claimant's outermost region. */
    private int region;
    /** The sites of the private marks, bar those in {@link #details}. */
    private int readSite;
    private int writeSite;
    /** For each slot 0, or its mark's site, and in the upper half how long after the claim it was made. */
    private long[] details;
    private Key key;

    /** Whether an access can tell the monitor nothing. It writes nothing. */
    @ForceInline
    final boolean isRedundant(Strand strand, long slots, boolean write) {
        long seen = Memory.UNSAFE.getLong(this, CLAIM);
        if (strand.recording) {
            return strand.owns(seen) && ((write ? written : touched) & slots) == slots;
        }
        return seen >= FREE && ((write ? touched : written) & slots) == 0;
    }

    /** The same, with a look at what the thread has told the monitor. */
    final boolean isKnown(Strand strand, long slots, boolean write) {
        long seen = claim;
        return seen >= FREE ? isRedundant(strand, slots, write) : seen != CHANGING && isKnownShared(strand, slots, write);
    }

    private boolean isKnownShared(Strand strand, long slots, boolean write) {
        if (!write && isUnwritten(slots) && (!strand.recording || (strand.log != null && strand.log.has(strand, key, slots)))) {
            return true;
        }
        return strand.recording && strand.repeats(key.address, slots, write);
    }

    private boolean isUnwritten(long slots) {
        return ((key.written | written) & slots) == 0;
    }

    /** Claims a line that no other thread can see yet. */
    final void reserve(Strand strand) {
        if (!Session.WANTS_EVERY_EVENT) {
            Memory.UNSAFE.putLong(this, CLAIM, strand.epoch);
            region = strand.region;
        }
    }

    /** Reads or writes {@code count} slots of {@code shadow}, all in this line. */
    final void access(Strand strand, Shadow shadow, int first, int count, boolean write, int site) {
        long slots = -1L >>> -count << first;
        for (int attempt = 0; ; attempt++) {
            long seen = claim;
            if (strand.owns(seen) && region == strand.region) {
                mark(strand.epoch - seen, shadow, slots, write, site);
            } else if (seen == CHANGING) {
                SpinLock.backOff(attempt);
                continue;
            } else if (seen >= FREE) {
                if (!Session.WANTS_EVERY_EVENT && (seen == FREE || Strands.isDead(seen))) {
                    reclaim(seen, strand);
                } else {
                    share(seen, strand, shadow, first);
                }
                if (isRedundant(strand, slots, write)) {
                    return;
                }
                continue;
            } else if (isKnownShared(strand, slots, write)) {
                return;
            } else if (!write && isUnwritten(slots) && strand.recording && key.log(strand, slots, site)) {
                if (!isUnwritten(slots)) {
                    continue;
                }
            } else if (strand.feelsLikeTidying() && unshare(seen, strand)) {
                continue;
            } else {
                handOver(seen & ~SHARED, strand, key.adopted, key.adoptedWrites);
                key.access(strand, first % SLOTS, count, write, site);
            }
            // If the line changed meanwhile, the mark may have gone where nobody will look.
            if (claim == seen) {
                return;
            }
        }
    }

    private void mark(long delay, Shadow shadow, long slots, boolean write, int site) {
        long fresh = slots & ~(write ? written : touched);
        if (write && written == 0) {
            writeSite = site;
        } else if (!write && touched == written) {
            readSite = site;
        }
        // One loop may mark a whole array, from ever later nested regions. The first of them stands for all.
        boolean usual = site == (write ? writeSite : readSite) && (delay == 0 || shadow.shape instanceof Shape.Elements);
        if (!usual && details == null) {
            details = new long[Math.min(shadow.size, SLOTS)];
        }
        if (details != null) {
            long detail = usual ? 0 : Math.min(delay, Integer.MAX_VALUE) << Integer.SIZE | site;
            for (long rest = fresh; rest != 0; rest &= rest - 1) {
                details[Long.numberOfTrailingZeros(rest)] = detail;
            }
        }
        Memory.UNSAFE.storeFence();
        written |= write ? slots : 0;
        touched |= slots;
    }

    /** Drops the dead marks of {@code seen}, and claims the line if the thread is recording. */
    private void reclaim(long seen, Strand strand) {
        if (Memory.UNSAFE.compareAndSetLong(this, CLAIM, seen, CHANGING)) {
            touched = written = 0;
            region = strand.region;
            Memory.UNSAFE.putLongRelease(this, CLAIM, strand.recording ? strand.epoch : FREE);
        }
    }

    private void share(long seen, Strand strand, Shadow shadow, int slot) {
        Key spare = key != null ? key : Key.take(strand, this, shadow.shape, slot - slot % SLOTS);
        if (Memory.UNSAFE.compareAndSetLong(this, CLAIM, seen, CHANGING)) {
            try {
                key = key != null ? key : spare;
                key.reset();
                handOver(seen, strand, 0, 0);
            } finally {
                claim = seen | SHARED;
            }
        }
    }

    /**
     * Gives the monitor the private marks that it lacks. Their thread leaves them without a fence, so one may appear
     * after the line was shared; but before any access that the program orders after it.
     */
    private void handOver(long epoch, Strand strand, long adopted, long adoptedWrites) {
        long writes = written & ~adoptedWrites;
        long reads = touched & ~written & ~adopted;
        if ((writes | reads) != 0) {
            Memory.UNSAFE.loadFence();
            adopt(epoch, strand, Op.READ, reads, readSite);
            adopt(epoch, strand, Op.WRITE, writes, writeSite);
            key.noteAdopted(reads, writes);
        }
    }

    private void adopt(long epoch, Strand strand, Op op, long slots, int usualSite) {
        long usual = slots;
        for (long rest = details == null ? 0 : slots; rest != 0; rest &= rest - 1) {
            long detail = details[Long.numberOfTrailingZeros(rest)];
            if (detail != 0) {
                usual &= ~Long.lowestOneBit(rest);
                strand.adopt(op, key.address, Long.lowestOneBit(rest), epoch + (detail >>> Integer.SIZE), (int) detail, region);
            }
        }
        if (usual != 0) {
            strand.adopt(op, key.address, usual, epoch, usualSite, region);
        }
    }

    /** Whether all marks are dead. */
    final boolean hasNoLiveMarks(Strand strand) {
        long seen = claim;
        long epoch = seen & ~SHARED;
        return seen != CHANGING && (epoch == FREE || Strands.isDead(epoch)) && (seen >= FREE || key.isIdle(strand));
    }

    private boolean unshare(long seen, Strand strand) {
        if (!hasNoLiveMarks(strand) || !Memory.UNSAFE.compareAndSetLong(this, CLAIM, seen, CHANGING)) {
            return false;
        }
        long next = seen;
        try {
            // Whoever marks the line after this second look will see the change, and come again.
            if (key.isIdle(strand)) {
                touched = written = 0;
                next = FREE;
            }
        } finally {
            claim = next;
        }
        return true;
    }
}
