package aerodrome.runtime;

import jdk.internal.vm.annotation.ForceInline;

/** The hooks for regions and monitors. */
public final class Hooks {
    private Hooks() {}

    /** On entering a method that opens scopes of its own. {@link #leave} takes the result. */
    public static int level(Strand strand) {
        return strand.scopes.depth();
    }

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

    /** On every way out of the method. */
    public static void leave(Strand strand, int level, int site) {
        strand.scopes.leave(strand, level, site);
    }

    /** Before {@code monitorenter}, because hashing a locked object is slow. {@link #locked} takes the result. */
    public static Guard locking(Object object, Strand strand, int site) {
        Guard guard = object == null ? null : strand.scopes.guardOf(strand, object);
        if (guard != null) {
            strand.provoke(site);
        }
        return guard;
    }

    public static void locked(Object object, Guard guard, Strand strand, int site) {
        strand.scopes.locked(strand, object, guard, site);
    }

    public static void unlocking(Object object, Strand strand, int site) {
        strand.scopes.unlocking(strand, object, site);
    }

    /** Under {@code provoke=1}, before any call: it may be to a synchronized method, whose own hook comes too late. */
    @ForceInline
    public static void calling(Strand strand, int site) {
        if (strand.exposed) {
            strand.provoke(site);
            strand.exposed = false;
        }
    }

    /** The class that calls this. Class files older than Java 5 have no constant for it. */
    public static Class<?> caller() {
        return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE).getCallerClass();
    }
}
