package aerodrome.runtime;

import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;

/**
 * The regions, monitors and silences that a thread is in, innermost last.
 *
 * <p>A hook can overflow the stack before it has closed its scope. Closing one therefore closes all inside it, and
 * closing it twice does no harm.
 */
final class Scopes {
    private static final Object REGION = new Object();
    private static final Object SILENCE = new Object();
    /** How far down the stack to look for a monitor that is being entered again. */
    private static final int RECENT = 8;

    /** A locked object, or one of the two markers. */
    private Object[] subjects = new Object[8];
    /** The address of a monitor; 0 if there is nothing to report. */
    private long[] addresses = new long[8];
    private int depth;

    int depth() {
        return depth;
    }

    private void makeRoom() {
        if (depth == subjects.length) {
            addresses = Arrays.copyOf(addresses, depth * 2);
            subjects = Arrays.copyOf(subjects, depth * 2);
        }
    }

    void beginRegion(Strand strand, int site) {
        if (!strand.isMuted()) {
            makeRoom();
            strand.begin(Site.at(site).label(), site);
            subjects[depth++] = REGION;
        }
    }

    void beginSilence(Strand strand) {
        makeRoom();
        strand.muted++;
        subjects[depth++] = SILENCE;
    }

    /** The address of the monitor of {@code object}, or 0 if taking it is no event. */
    @DontInline
    long addressOf(Strand strand, Object object) {
        for (int i = depth - 1; i >= 0 && i >= depth - RECENT; i--) {
            if (subjects[i] == object) {
                return 0;
            }
        }
        Guard guard = strand.isMuted() ? null : Guard.of(object);
        return guard == null || guard.isIgnored() ? 0 : guard.address(strand);
    }

    void locked(Strand strand, Object object, long address, int site) {
        makeRoom();
        if (address != 0) {
            strand.lock(LockStep.ACQUIRE, address, site);
        }
        addresses[depth] = address;
        subjects[depth++] = object;
    }

    void unlocking(Strand strand, Object object, int site) {
        int level = depth - 1;
        while (level >= 0 && subjects[level] != object) {
            level--;
        }
        if (level >= 0) {
            leave(strand, level, site);
        }
    }

    /** Closes scopes until {@code level} are left. */
    void leave(Strand strand, int level, int site) {
        while (depth > level) {
            Object subject = subjects[depth - 1];
            if (subject == REGION) {
                strand.end(site);
            } else if (subject == SILENCE) {
                strand.muted--;
            } else if (addresses[depth - 1] != 0) {
                strand.lock(LockStep.RELEASE, addresses[depth - 1], site);
            }
            subjects[--depth] = null;
        }
    }

    void clear() {
        Arrays.fill(subjects, null);
        depth = 0;
    }
}
