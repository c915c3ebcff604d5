package aerodrome.runtime.marks;

import aerodrome.runtime.Op;
import aerodrome.runtime.Session;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.SpinLock;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;
import java.lang.ref.PhantomReference;
import java.lang.ref.ReferenceQueue;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import jdk.internal.vm.annotation.DontInline;

/** A line of the monitor's address space, on loan to a {@link Line} or a {@link Guard} until that is collected. */
public final class Key extends PhantomReference<Object> {
    private static final long WRITTEN = Memory.offset(Key.class, "written");
    private static final long COLLECTED = Memory.offset(Key.class, "collected");
    private static final int MAX_RESTING = 1 << 16;

    private static final ReferenceQueue<Object> RETURNED = new ReferenceQueue<>();
    /** Returned keys with live marks. A report may yet need their names, so they are the last to be used again. */
    private static final ArrayDeque<Key> RESTING = new ArrayDeque<>();
    /** Address 0 is no key. */
    private static final List<Key> BY_ADDRESS = new ArrayList<>(Collections.singleton(null));
    private static final SpinLock LOCK = new SpinLock();

    public final long address;
    final Readers readers = new Readers();
    private final Shape shape;
    private final int firstSlot;

    /** The slots on which the monitor may have a write. */
    volatile long written;
    /** Those of them whose readers' marks it has too. */
    private volatile long collected;
    /** The line's private marks that the monitor has been given. They change only while the line does. */
    long adopted;
    long adoptedWrites;

    private Key(Object holder, long address, Shape shape, int firstSlot) {
        super(holder, RETURNED);
        this.address = address;
        this.shape = shape;
        this.firstSlot = firstSlot;
    }

    @DontInline
    public static Key take(Context context, Object holder, Shape shape, int firstSlot) {
        Key used = findUsed(context);
        if (used != null) {
            context.forget(used.address);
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

    private static Key findUsed(Context context) {
        for (Key key; (key = (Key) RETURNED.poll()) != null; ) {
            if (!key.isIdle(context)) {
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
    public static String nameAt(long address, boolean data, boolean byClass) {
        Key key;
        LOCK.lock();
        try {
            key = BY_ADDRESS.get((int) (address / Line.SLOTS));
        } finally {
            LOCK.held = 0;
        }
        Shape shape = byClass ? key.shape.byClass() : key.shape;
        return data ? shape.nameOf(key.firstSlot + (int) (address % Line.SLOTS)) : shape.name();
    }

    /** Whether every mark is dead. */
    public boolean isIdle(Context context) {
        return readers.arePast(context, false) && context.isIdle(address);
    }

    boolean isSubsumed(Context context) {
        return readers.arePast(context, true) && context.isLineSubsumed(address);
    }

    void adopt(Context context, boolean write, long slots, long epoch, int site, int region) {
        if (write) {
            Memory.UNSAFE.getAndBitwiseOrLong(this, WRITTEN, slots);
        }
        context.adopt(write ? Op.WRITE : Op.READ, address, slots, epoch, site, region);
    }

    /** The first write to a slot collects the marks of its readers. */
    void noteWritten(Context context, long slots) {
        long fresh = slots & ~(written & collected);
        if (fresh != 0) {
            Memory.UNSAFE.getAndBitwiseOrLong(this, WRITTEN, fresh);
            readers.handOver(context, this, fresh);
            Memory.UNSAFE.getAndBitwiseOrLong(this, COLLECTED, fresh);
        }
    }

    /** Only while the line is changing. */
    void forgetDeadWrites(Context context) {
        written = context.liveWrites(address);
        collected = 0;
    }

    void access(Context context, int first, int count, boolean write, int site) {
        if (!Session.IGNORES_ANY || !shape.ignores(firstSlot + first)) {
            if (Session.HUNTS) {
                context.touch(address + first, count, write, site);
                return;
            }
            noteWritten(context, write ? -1L >>> -count << first : 0);
            context.access(address, first, count, write, site);
        }
    }
}
