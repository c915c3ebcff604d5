package aerodrome.runtime.hooks;

import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;
import jdk.internal.vm.annotation.ForceInline;

/** The hooks for regions and monitors. */
public final class Hooks {
    private Hooks() {}

    public static void beginRegion(Context context, int site) {
        context.scopes.beginRegion(context, site);
    }

    /** On entering a class initialiser or a class loader: the JVM orders those in ways that we cannot see. */
    public static void beginSilence(Context context) {
        context.scopes.beginSilence(context);
    }

    /** On entering a synchronized method. */
    public static void beginSynchronized(Object object, Context context, int site) {
        context.scopes.locked(context, object, context.scopes.guardOf(context, object), site);
    }

    /** On every way out of the method, once it has restored {@link Context#level}. */
    public static void leave(Context context, int site) {
        context.scopes.leave(context, site);
    }

    /** Before {@code monitorenter}, because hashing a locked object is slow. {@link #locked} takes the result. */
    public static Guard locking(Object object, Context context, int site) {
        Guard guard = object == null ? null : context.scopes.guardOf(context, object);
        if (guard != null) {
            context.provoke(guard, site);
            Steps.approach(context, guard, site);
        }
        return guard;
    }

    public static void locked(Object object, Guard guard, Context context, int site) {
        context.scopes.locked(context, object, guard, site);
    }

    /** Before {@code monitorexit}, in a method that was entered at {@code level}. */
    public static void unlocking(Object object, int level, Context context, int site) {
        context.scopes.unlocking(context, object, level, site);
    }

    /** Under {@code provoke=1}, before any call: it may be to a synchronized method, whose own hook comes too late. */
    @ForceInline
    public static void calling(Context context, int site) {
        if (context.exposed) {
            context.provoke(null, site);
            context.exposed = false;
        }
    }

    /** The class that calls this. Class files older than Java 5 have no constant for it. */
    public static Class<?> caller() {
        return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE).getCallerClass();
    }
}
