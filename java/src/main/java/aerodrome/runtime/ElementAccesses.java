package aerodrome.runtime;

import aerodrome.runtime.WeakTable.Entry;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The hooks for the elements of arrays, and for objects of the JDK that are one variable. Each comes before its
 * instruction, and leaves it to the instruction to throw.
 */
public final class ElementAccesses {
    private static final int IN_NO_LOOP = -1;

    private ElementAccesses() {}

    public static void read(Object array, int index, Strand strand, int site) {
        slot(array, index, strand, site, false);
    }

    public static void write(Object array, int index, Strand strand, int site) {
        slot(array, index, strand, site, true);
    }

    // These two share no body, so that each is too long for C1 to copy into every caller. C2 still does, where it pays.
    /** In a loop that has entered the {@link MarkedElements}, in which the access has the number {@code access}. */
    public static void readInLoop(Object array, int index, int access, Strand strand, int site) {
        if (!strand.recording) {
            slot(array, index, strand, site, false);
        } else if (array != null && !strand.marked.has(access, array, index)) {
            record(array, index, access, strand, site, false);
        }
    }

    public static void writeInLoop(Object array, int index, int access, Strand strand, int site) {
        if (!strand.recording) {
            slot(array, index, strand, site, true);
        } else if (array != null && !strand.marked.has(access, array, index)) {
            record(array, index, access, strand, site, true);
        }
    }

    /** Reads or writes an element of an array or, in slot 0, the whole of an object of the JDK. */
    public static void slot(Object object, int slot, Strand strand, int site, boolean write) {
        if (object != null && strand.recording) {
            record(object, slot, IN_NO_LOOP, strand, site, write);
        } else if (object != null && !Memory.isUnhashed(object)) {
            meetMarks(object, slot, strand, site, write);
        }
    }

    @DontInline
    private static void record(Object object, int slot, int access, Strand strand, int site, boolean write) {
        Entry entry = strand.recent.known(object, site);
        Shadow shadow = entry != null ? (Shadow) entry.value : strand.recent.search(object, site);
        Line line = shadow == null || !shadow.has(slot) ? null : shadow.line(slot);
        if (line != null) {
            long version = strand.version();
            long marked = line.marked(strand, write);
            if ((marked >>> slot & 1) != 0) {
                if (entry != null && access != IN_NO_LOOP && !strand.isMuted()) {
                    strand.marked = strand.marked == MarkedElements.NONE ? new MarkedElements() : strand.marked;
                    strand.marked.add(access, entry, slot, marked, version, strand);
                }
                return;
            } else if (!strand.prepare() || line.access(strand, shadow, slot, 1, write, site)) {
                return;
            }
        }
        range(object, slot, 1, strand, site, write);
    }

    /** For a thread that leaves no marks of its own. */
    @DontInline
    private static void meetMarks(Object object, int slot, Strand strand, int site, boolean write) {
        Shadow shadow = strand.recent.find(object, site);
        Line line = shadow == null || !shadow.has(slot) ? null : shadow.line(slot);
        if (line != null && !line.isKnown(strand, 1L << slot, write) && strand.prepare()
                && !line.access(strand, shadow, slot, 1, write, site)) {
            range(object, slot, 1, strand, site, write);
        }
    }

    /** Reads or writes {@code count} elements, if the array has them. */
    @DontInline
    static void range(Object array, int first, int count, Strand strand, int site, boolean write) {
        while (strand.prepare()) {
            Shadow shadow = Shadow.borrow(array, strand);
            if (shadow == null || first < 0 || count > shadow.size - first
                    || report(strand, shadow, first, count, write, site)) {
                return;
            }
        }
    }

    /** False if nothing was done, because the shadow has been dropped. */
    static boolean report(Strand strand, Shadow shadow, int first, int count, boolean write, int site) {
        while (count > 0) {
            int some = Math.min(count, Line.SLOTS - first % Line.SLOTS);
            Line line = strand.recording ? shadow.makeLine(first) : shadow.line(first);
            if (line != null && !line.isRedundant(strand, -1L >>> -some << first, write)
                    && !line.access(strand, shadow, first, some, write, site)) {
                return false;
            }
            first += some;
            count -= some;
        }
        return true;
    }
}
