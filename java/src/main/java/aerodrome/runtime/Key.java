package aerodrome.runtime;

import java.lang.ref.PhantomReference;
import java.lang.ref.ReferenceQueue;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** A line of the monitor's address space, on loan to a {@link Line} or a {@link Guard} until that is collected. */
final class Key extends PhantomReference<Object> {
    private static final long WRITTEN = Memory.offset(Key.class, "written");
    private static final long READERS = Memory.offset(Key.class, "readers");
    private static final long ADOPTED = Memory.offset(Key.class, "adopted");
    private static final long ADOPTED_WRITES = Memory.offset(Key.class, "adoptedWrites");
    private static final int MAX_RESTING = 1 << 16;

    private static final ReferenceQueue<Object> RETURNED = new ReferenceQueue<>();
    /** Returned keys with live marks. A report may yet need their names, so they are the last to be used again. */
    private static final ArrayDeque<Key> RESTING = new ArrayDeque<>();
    /** Address 0 is no key. */
    private static final List<Key> BY_ADDRESS = new ArrayList<>(Collections.singleton(null));
    private static final SpinLock LOCK = new SpinLock();

    final long address;
    final int hash;
    final boolean holdsFields;
    private final Shape shape;
    private final int firstSlot;

    /** The slots on which the monitor may have a write. */
    volatile long written;
    /** The threads whose {@link ReadLog}s may have marks. */
    private volatile long readers;
    /** The holder is gone, so the address may soon be another's. */
    volatile boolean returned;
    /** The line's private marks that the monitor has been given. */
    volatile long adopted;
    volatile long adoptedWrites;

    private Key(Object holder, long address, Shape shape, int firstSlot) {
        super(holder, RETURNED);
        this.address = address;
        this.hash = (int) (address * 0x9E3779B97F4A7C15L >>> Integer.SIZE + Byte.SIZE);
        this.holdsFields = shape instanceof Shape.Fields;
        this.shape = shape;
        this.firstSlot = firstSlot;
    }

    static Key take(Strand strand, Object holder, Shape shape, int firstSlot) {
        Key used = findUsed(strand);
        if (used != null) {
            strand.forget(used.address);
        }
        LOCK.lock();
        try {
            int index = used != null ? (int) (used.address / Line.SLOTS) : BY_ADDRESS.size();
            Key key = new Key(holder, (long) index * Line.SLOTS, shape, firstSlot);
            if (used != null) {
                BY_ADDRESS.set(index, key);
            } else {
                BY_ADDRESS.add(key);
            }
            return key;
        } finally {
            LOCK.held = 0;
        }
    }

    private static Key findUsed(Strand strand) {
        for (Key key; (key = (Key) RETURNED.poll()) != null; ) {
            key.returned = true;
            if (!key.isIdle(strand)) {
                key = rest(key);
            }
            if (key != null) {
                return key;
            }
        }
        return null;
    }

    /** Returns the key that has rested longest, if there are too many. */
    private static Key rest(Key key) {
        LOCK.lock();
        try {
            RESTING.add(key);
            return RESTING.size() > MAX_RESTING ? RESTING.poll() : null;
        } finally {
            LOCK.held = 0;
        }
    }

    /** The name of the variable at {@code address} or, unless it is {@code data}, of the whole object. */
    static String nameAt(long address, boolean data) {
        Key key;
        LOCK.lock();
        try {
            key = BY_ADDRESS.get((int) (address / Line.SLOTS));
        } finally {
            LOCK.held = 0;
        }
        return data ? key.shape.nameOf(key.firstSlot + (int) (address % Line.SLOTS)) : key.shape.name();
    }

    /** Whether every mark is dead. The logs come first: a mark may be on its way from one to the monitor. */
    boolean isIdle(Strand strand) {
        long slots = holdsFields ? -1L >>> -Math.min(shape.size() - firstSlot, Line.SLOTS) : -1L;
        return !ReadLog.collect(strand, this, readers, slots, false) && strand.isIdle(address);
    }

    /** Leaves a mark in the thread's own log. False if it has none. */
    boolean log(Strand strand, long slots, int site) {
        if (strand.slot >= ReadLog.MAX_THREADS || Session.WANTS_EVERY_EVENT) {
            return false;
        }
        ReadLog log = strand.log != null ? strand.log : (strand.log = ReadLog.of(strand.slot));
        if ((readers & 1L << strand.slot) == 0) {
            Memory.UNSAFE.getAndBitwiseOrLong(this, READERS, 1L << strand.slot);
        }
        log.add(strand, this, slots, site);
        return true;
    }

    void reset() {
        if ((written | adopted) != 0) {
            written = adopted = adoptedWrites = 0;
        }
    }

    void noteAdopted(long reads, long writes) {
        Memory.UNSAFE.getAndBitwiseOrLong(this, ADOPTED_WRITES, writes);
        Memory.UNSAFE.getAndBitwiseOrLong(this, ADOPTED, reads | writes);
    }

    void access(Strand strand, int first, int count, boolean write, int site) {
        if (Session.IGNORES_ANY && shape.ignores(firstSlot + first)) {
            return;
        }
        long slots = -1L >>> -count << first;
        if (write && (written & slots) != slots) {
            long fresh = slots & ~Memory.UNSAFE.getAndBitwiseOrLong(this, WRITTEN, slots);
            ReadLog.collect(strand, this, readers, fresh, true);
        }
        strand.access(address, first, count, write, site);
    }
}
