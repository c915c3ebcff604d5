package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.hunt.Values;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.MethodInsnNode;

/** The code that shows a hunt the values of fields and elements. Outside a hunt there is none. */
final class ValueHooks {
    private ValueHooks() {}

    /** For the place after a read, with its value on the stack. */
    static Code afterRead(Cursor at, Type type, int site) {
        if (!Subject.HUNTS) {
            return new Code();
        }
        return widen(new Code().op(type.getSize() == 2 ? DUP2 : DUP), type)
                .hook(Values.class, isObject(type) ? "readObject" : "readNumber", at.context, site);
    }

    /**
     * For the place before a write, whose value is both on the stack and in the first scratch variable. Given the other
     * operands, {@code read} pushes the old value. It is run only once the access is known not to throw.
     */
    static Code beforeWrite(Cursor at, Type type, Code read, int site) {
        if (!Subject.HUNTS) {
            return new Code();
        }
        LabelNode done = new LabelNode();
        Code code = new Code().hook(Values.class, "areAwaited", at.context, site).add(new JumpInsnNode(IFEQ, done));
        widen(code.op(type.getSize() == 2 ? POP2 : POP).then(read), type);
        widen(code.reload(at.scratch, type), type);
        code.hook(Values.class, isObject(type) ? "note" : "replacingNumber", at.context, site);
        return code.reload(at.scratch, type).add(done).add(at.frame(0));
    }

    private static boolean isObject(Type type) {
        return type.getSort() >= Type.ARRAY;
    }

    /** Makes a long of any primitive. */
    private static Code widen(Code code, Type type) {
        return switch (type.getSort()) {
            case Type.ARRAY, Type.OBJECT, Type.LONG -> code;
            case Type.FLOAT -> widen(code.op(F2D), Type.DOUBLE_TYPE);
            case Type.DOUBLE -> code.add(
                    new MethodInsnNode(INVOKESTATIC, "java/lang/Double", "doubleToRawLongBits", "(D)J"));
            default -> code.op(I2L);
        };
    }
}
