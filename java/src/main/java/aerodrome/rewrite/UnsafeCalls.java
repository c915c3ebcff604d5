package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.I2L;
import static org.objectweb.asm.Opcodes.LLOAD;

import aerodrome.runtime.model.Unsafes;
import aerodrome.runtime.hooks.Offsets;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.MethodInsnNode;

/** Calls that reach the heap through {@code Unsafe}. Plain ones get a hook here; the others go to their model. */
final class UnsafeCalls {
    /** An object and an offset. */
    private static final String ADDRESS = "Ljava/lang/Object;J";
    private static final int ADDRESS_LOCALS = 3;

    private UnsafeCalls() {}

    private static boolean reachesHeap(String owner, String descriptor) {
        return (owner.equals("sun/misc/Unsafe") || owner.equals("jdk/internal/misc/Unsafe"))
                && descriptor.startsWith(ADDRESS, 1);
    }

    static boolean isOrdered(String owner, String name, String descriptor) {
        return reachesHeap(owner, descriptor) && Unsafes.isOrdered(name);
    }

    /** Instruments a call if it is a plain access. */
    static void plain(Cursor at, MethodInsnNode call) {
        if (!reachesHeap(call.owner, call.desc)) {
            return;
        }
        Type[] arguments = Type.getArgumentTypes(call.desc);
        Code code = new Code().spill(at.scratch, arguments);
        int rest = at.scratch + ADDRESS_LOCALS;
        if (call.name.startsWith("copy")) {
            hook(at, address(code, at.scratch).local(LLOAD, rest + ADDRESS_LOCALS), false);
            hook(at, address(code, rest).local(LLOAD, rest + ADDRESS_LOCALS), true);
        } else if (call.name.equals("setMemory")) {
            hook(at, address(code, at.scratch).local(LLOAD, rest), true);
        } else if (call.name.startsWith("get") || call.name.startsWith("put")) {
            boolean writes = call.name.startsWith("put");
            Type value = writes ? arguments[2] : Type.getReturnType(call.desc);
            hook(at, address(code, at.scratch).push(width(value)).op(I2L), writes);
        } else {
            return;
        }
        at.before(call, code.reload(at.scratch, arguments));
    }

    private static Code address(Code code, int local) {
        return code.local(ALOAD, local).local(LLOAD, local + 1);
    }

    private static void hook(Cursor at, Code code, boolean writes) {
        code.push(writes ? 1 : 0).hook(Offsets.class, "access", at.context, at.site(null));
    }

    /** In bytes. A reference is one whole element, so its first byte will do. */
    private static int width(Type value) {
        return switch (value.getSort()) {
            case Type.LONG, Type.DOUBLE -> Long.BYTES;
            case Type.INT, Type.FLOAT -> Integer.BYTES;
            case Type.SHORT, Type.CHAR -> Short.BYTES;
            default -> 1;
        };
    }
}
