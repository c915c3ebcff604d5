package aerodrome.runtime.marks;

import aerodrome.runtime.support.WeakTable.Entry;
import aerodrome.runtime.threads.Context;
import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * For each array access in the loop that a thread is in, the elements that the thread has marked already. A loop that
 * passes over an array again then looks at each {@link Line} once at most, and not at each element.
 *
 * <p>Such a loop makes no call and does not synchronise, so an access by another thread meanwhile would be a data race.
 * The thread's {@linkplain Context#version version} is therefore checked only as the loop is entered.
 */
public final class MarkedElements {
    /** A loop's later accesses do without. */
    public static final int ACCESSES = 24;
    private static final Bitmap EMPTY = new Bitmap(0);
    /** Shared by the threads that have had no use for their own. It stays empty. */
    public static final MarkedElements NONE = new MarkedElements();

    /** A bit for each element of a part of one array. */
    private static final class Bitmap {
        static final int LINE_BITS = Long.numberOfTrailingZeros(Line.SLOTS);
        /** A million elements. */
        static final int MOST_LINES = 1 << 14;

        final long[] lines;
        /** The lines that are not 0, so that clearing costs no more than filling did. */
        final char[] filled;
        int filledCount;
        Entry array;
        int firstLine;

        Bitmap(int length) {
            lines = new long[length];
            filled = new char[length];
        }

        void clear() {
            for (; filledCount != 0; filledCount--) {
                lines[filled[filledCount - 1]] = 0;
            }
        }
    }

    private final Bitmap[] byAccess = new Bitmap[ACCESSES];
    /** Later bitmaps are clear. */
    private int used;
    /** The site of the loop, and the thread's version when it came there. */
    private int loop;
    private long version;

    public MarkedElements() {
        Arrays.fill(byAccess, EMPTY);
    }

    /** The hook before a loop. A muted thread may be running a class initialiser in the middle of another. */
    public static void enter(Context context, int site) {
        MarkedElements own = context.marked;
        if (own.used != 0 && !(own.loop == site && context.isStillAt(own.version))) {
            own.clear();
        }
        context.loop = context.isMuted() ? context.loop : site;
    }

    @ForceInline
    public void clear() {
        if (used != 0) {
            clearUsed();
        }
    }

    @DontInline
    private void clearUsed() {
        for (; used != 0; used--) {
            byAccess[used - 1].clear();
        }
    }

    /** Whether the loop's access with this number is redundant. */
    @ForceInline
    public boolean has(int access, Object array, int index) {
        Bitmap bitmap = byAccess[access];
        long[] lines = bitmap.lines;
        int line = (index >>> Bitmap.LINE_BITS) - bitmap.firstLine;
        return line >= 0 && line < lines.length && (lines[line] >>> index & 1) != 0 && bitmap.array.refersTo(array);
    }

    /**
     * Keeps the {@code marked} slots of the line of {@code index}. The version must have been read before they were.
     */
    @DontInline
    public void add(int access, Entry array, int index, long marked, long version, Context context) {
        if (used == 0) {
            this.loop = context.loop;
            this.version = version;
        }
        used = Math.max(used, access + 1);
        int line = index >>> Bitmap.LINE_BITS;
        int needed = Math.min(((Shadow) array.value).size / Line.SLOTS + 1, Bitmap.MOST_LINES);
        if (byAccess[access].lines.length < needed) {
            byAccess[access] = new Bitmap(Integer.highestOneBit(2 * needed - 1));
        }
        Bitmap bitmap = byAccess[access];
        if (bitmap.array != array || bitmap.firstLine != (line & -Bitmap.MOST_LINES)) {
            bitmap.clear();
            bitmap.array = array;
            bitmap.firstLine = line & -Bitmap.MOST_LINES;
        }
        line -= bitmap.firstLine;
        if (bitmap.lines[line] == 0) {
            bitmap.filled[bitmap.filledCount++] = (char) line;
        }
        bitmap.lines[line] = marked;
    }
}
