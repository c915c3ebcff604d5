package aerodrome.runtime.names;

import aerodrome.runtime.Native;
import aerodrome.runtime.Usage;
import aerodrome.runtime.model.Binding;
import aerodrome.runtime.support.SpinLock;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Stable;

/** A place in the program. Instrumented code holds its number, and the JIT folds what that leads to into constants. */
public final class Site {
    /** A method, as reports name it. */
    public record Method(String name, String file, boolean library) {
        /** {@code source} is the bare file name that the class gives, or null. Its package makes a path of it. */
        public static Method of(String type, String name, String source, boolean library) {
            String directory = type.substring(0, type.lastIndexOf('.') + 1).replace('.', '/');
            String file = source == null ? null : directory + source;
            return new Method(type + "." + name, file, library || isKotlins(type));
        }

        /** Whether a class is in Kotlin's standard library, or in that for coroutines. */
        public static boolean isKotlins(String type) {
            return type.startsWith("kotlin.") || type.startsWith("kotlinx.coroutines.");
        }
    }

    private static final int BITS = 27;
    private static final int MAX_INSTRUCTIONS = 1 << 16;
    private static final int PAGE_BITS = 12;
    private static final int PAGE_MASK = (1 << PAGE_BITS) - 1;
    @Stable private static final Site[][] PAGES = new Site[1 << BITS - PAGE_BITS][];
    private static final SpinLock LOCK = new SpinLock();
    /** Number 0 is no place. */
    private static int count = 1;

    public final Method method;
    /** 0 if the class has no line numbers. */
    public final int line;
    /** The {@link FieldName} or {@link Holder} that is accessed here, or the name of the method called or region. */
    final Object subject;

    /** These two are for hunts. The second tells the sites of one line apart, and is the same in every run. */
    public Usage.Source source;
    public int ordinal;

    @Stable private Variable variable;
    @Stable private int label;
    private volatile int next;
    /** What a call from here means for the first class of receiver that it met. */
    @Stable public Binding binding;

    private Site(Method method, int line, Object subject) {
        this.method = method;
        this.line = line;
        this.subject = subject;
    }

    /** Makes a site, and returns its number. */
    public static int add(Method method, int line, Object subject) {
        LOCK.lock();
        try {
            if (PAGES[count >> PAGE_BITS] == null) {
                PAGES[count >> PAGE_BITS] = new Site[1 << PAGE_BITS];
            }
            PAGES[count >> PAGE_BITS][count & PAGE_MASK] = new Site(method, line, subject);
            return count++;
        } finally {
            LOCK.held = 0;
        }
    }

    @ForceInline
    public static Site at(int number) {
        return PAGES[number >> PAGE_BITS][number & PAGE_MASK];
    }

    public String name() {
        return (String) subject;
    }

    @ForceInline
    public Variable variable(Context context) {
        Variable known = variable;
        return known != null ? known : link(context);
    }

    @DontInline
    private Variable link(Context context) {
        return variable = ((FieldName) subject).resolve(context);
    }

    /** Another site in the same place, for the next of the steps that one call takes. */
    public int next() {
        if (next == 0) {
            int added = add(method, line, subject);
            at(added).ordinal = ordinal + MAX_INSTRUCTIONS;
            next = added;
        }
        return next;
    }

    public int label() {
        if (label == 0) {
            label = Native.label(name());
        }
        return label;
    }
}
