package aerodrome.runtime.hooks;

import aerodrome.runtime.marks.Line;
import aerodrome.runtime.marks.MarkedElements;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.WeakTable.Entry;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The hooks for the elements of arrays, and for objects of the JDK that are one variable. Each comes before its
 * instruction, and leaves it to the instruction to throw.
 */
public final class ElementAccesses {
    private static final int IN_NO_LOOP = -1;

    private ElementAccesses() {}

    public static void read(Object array, int index, Context context, int site) {
        slot(array, index, context, site, false);
    }

    public static void write(Object array, int index, Context context, int site) {
        slot(array, index, context, site, true);
    }

    // These two share no body, so that each is too long for C1 to copy into every caller. C2 still does, where it pays.
    /** In a loop that has entered the {@link MarkedElements}, in which the access has the number {@code access}. */
    public static void readInLoop(Object array, int index, int access, Context context, int site) {
        if (!context.recording) {
            slot(array, index, context, site, false);
        } else if (array != null && !context.marked.has(access, array, index)) {
            record(array, index, access, context, site, false);
        }
    }

    public static void writeInLoop(Object array, int index, int access, Context context, int site) {
        if (!context.recording) {
            slot(array, index, context, site, true);
        } else if (array != null && !context.marked.has(access, array, index)) {
            record(array, index, access, context, site, true);
        }
    }

    /** Reads or writes an element of an array or, in slot 0, the whole of an object of the JDK. */
    public static void slot(Object object, int slot, Context context, int site, boolean write) {
        if (object != null && context.recording) {
            record(object, slot, IN_NO_LOOP, context, site, write);
        } else if (object != null && !Memory.isUnhashed(object)) {
            checkMarks(object, slot, context, site, write);
        }
    }

    @DontInline
    private static void record(Object object, int slot, int access, Context context, int site, boolean write) {
        Entry entry = context.recent.known(object, site);
        Shadow shadow = entry != null ? (Shadow) entry.value : context.recent.search(object, site);
        Line line = shadow == null || !shadow.has(slot) ? null : shadow.line(slot);
        if (line != null) {
            long version = context.version();
            long marked = line.marked(context, write);
            if ((marked >>> slot & 1) != 0) {
                if (entry != null && access != IN_NO_LOOP && !context.isMuted()) {
                    context.marked = context.marked == MarkedElements.NONE ? new MarkedElements() : context.marked;
                    context.marked.add(access, entry, slot, marked, version, context);
                }
                return;
            } else if (!context.prepare() || line.access(context, shadow, slot, 1, write, site)) {
                return;
            }
        }
        range(object, slot, 1, context, site, write);
    }

    /** For a thread that leaves no marks of its own. */
    @DontInline
    private static void checkMarks(Object object, int slot, Context context, int site, boolean write) {
        Shadow shadow = context.recent.find(object, site);
        Line line = shadow == null || !shadow.has(slot) ? null : shadow.line(slot);
        if (line != null && !line.isKnown(context, 1L << slot, write) && context.prepare()
                && !line.access(context, shadow, slot, 1, write, site)) {
            range(object, slot, 1, context, site, write);
        }
    }

    /** Reads or writes {@code count} elements, if the array has them. */
    @DontInline
    public static void range(Object array, int first, int count, Context context, int site, boolean write) {
        while (context.prepare()) {
            Shadow shadow = Shadow.borrow(array, context);
            if (shadow == null || first < 0 || count > shadow.size - first
                    || report(context, shadow, first, count, write, site)) {
                return;
            }
        }
    }

    /** False if nothing was done, because the shadow has been dropped. */
    public static boolean report(Context context, Shadow shadow, int first, int count, boolean write, int site) {
        while (count > 0) {
            int some = Math.min(count, Line.SLOTS - first % Line.SLOTS);
            Line line = context.recording ? shadow.makeLine(first) : shadow.line(first);
            if (line != null && !line.isRedundant(context, -1L >>> -some << first, write)
                    && !line.access(context, shadow, first, some, write, site)) {
                return false;
            }
            first += some;
            count -= some;
        }
        return true;
    }
}
