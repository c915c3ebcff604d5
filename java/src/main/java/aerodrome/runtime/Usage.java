package aerodrome.runtime;

import aerodrome.runtime.names.Site;

/** What code does with a value, in the order of {@code src/front/jvm/names.rs}. Of several, the last one tells. */
public enum Usage {
    UNUSED,
    /** It only goes back to where it came from, as in {@code x += n}. */
    UPDATES,
    KEPT,
    DECIDES;

    /** The instruction of a site, in a hunt. */
    public interface Source {
        /** The usage of what it yields, or null if it is no read or call. {@code callers} has the innermost first. */
        Usage usage(Source[] callers);
    }

    public Usage and(Usage another) {
        return another.compareTo(this) > 0 ? another : this;
    }

    /** The usage at {@code site}, or null. {@code stack} has the outermost first, with or without the site's method. */
    static Usage at(int site, int[] stack) {
        int callers = indexOfFrame(site, stack);
        Source[] sources = new Source[callers];
        for (int i = 0; i < callers; i++) {
            sources[i] = Site.at(stack[callers - 1 - i]).source;
        }
        Source source = Site.at(site).source;
        return source == null ? null : source.usage(sources);
    }

    private static int indexOfFrame(int site, int[] stack) {
        int sameMethod = stack.length;
        for (int i = stack.length - 1; i >= 0; i--) {
            if (stack[i] == site) {
                return i;
            } else if (sameMethod == stack.length && Site.at(stack[i]).method == Site.at(site).method) {
                sameMethod = i;
            }
        }
        return sameMethod;
    }
}
