package aerodrome.runtime;

import jdk.internal.vm.annotation.ForceInline;

/** The hooks for regions and monitors. */
public final class Hooks {
    private Hooks() {}

    public static void beginRegion(Strand strand, int site) {
        strand.scopes.beginRegion(strand, site);
    }

    /** On entering a class initialiser or a class loader: the JVM orders those in ways that we cannot see. */
    public static void beginSilence(Strand strand) {
        strand.scopes.beginSilence(strand);
    }

    /** On entering a synchronized method. */
    public static void beginSynchronized(Object object, Strand strand, int site) {
        strand.scopes.locked(strand, object, strand.scopes.guardOf(strand, object), site);
    }

    /** On every way out of the method, once it has restored {@link Strand#level}. */
    public static void leave(Strand strand, int site) {
        strand.scopes.leave(strand, site);
    }

    /** Before {@code monitorenter}, because hashing a locked object is slow. {@link #locked} takes the result. */
    public static Guard locking(Object object, Strand strand, int site) {
        Guard guard = object == null ? null : strand.scopes.guardOf(strand, object);
        if (guard != null) {
            strand.provoke(guard, site);
            Steps.approach(strand, guard, site);
        }
        return guard;
    }

    public static void locked(Object object, Guard guard, Strand strand, int site) {
        strand.scopes.locked(strand, object, guard, site);
    }

    /** Before {@code monitorexit}, in a method that was entered at {@code level}. */
    public static void unlocking(Object object, int level, Strand strand, int site) {
        strand.scopes.unlocking(strand, object, level, site);
    }

    /** Under {@code provoke=1}, before any call: it may be to a synchronized method, whose own hook comes too late. */
    @ForceInline
    public static void calling(Strand strand, int site) {
        if (strand.exposed) {
            strand.provoke(null, site);
            strand.exposed = false;
        }
    }

    /** The class that calls this. Class files older than Java 5 have no constant for it. */
    public static Class<?> caller() {
        return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE).getCallerClass();
    }
}
