package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ILOAD;
import static org.objectweb.asm.Opcodes.INVOKESTATIC;
import static org.objectweb.asm.Opcodes.ISTORE;
import static org.objectweb.asm.Opcodes.SIPUSH;

import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.Map;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.IntInsnNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.VarInsnNode;

/** A run of instructions to insert. */
final class Code {
    static final Type OBJECT = Type.getType(Object.class);

    private static final ClassValue<Map<String, String>> DESCRIPTORS = new ClassValue<>() {
        @Override
        protected Map<String, String> computeValue(Class<?> hooks) {
            Map<String, String> descriptors = new HashMap<>();
            for (Method method : hooks.getMethods()) {
                descriptors.put(method.getName(), Type.getMethodDescriptor(method));
            }
            return descriptors;
        }
    };

    final InsnList instructions = new InsnList();

    /** Null adds nothing. */
    Code add(AbstractInsnNode instruction) {
        if (instruction != null) {
            instructions.add(instruction);
        }
        return this;
    }

    /** Empties {@code next}. */
    Code then(Code next) {
        instructions.add(next.instructions);
        return this;
    }

    Code op(int... opcodes) {
        for (int opcode : opcodes) {
            add(new InsnNode(opcode));
        }
        return this;
    }

    Code local(int opcode, int local) {
        return add(new VarInsnNode(opcode, local));
    }

    Code push(int number) {
        return add(number == (short) number ? new IntInsnNode(SIPUSH, number) : new LdcInsnNode(number));
    }

    /** Moves values from the stack to the local variables from {@code first} on. */
    Code spill(int first, Type... types) {
        int local = first + size(types);
        for (int i = types.length - 1; i >= 0; i--) {
            local -= types[i].getSize();
            local(types[i].getOpcode(ISTORE), local);
        }
        return this;
    }

    Code reload(int first, Type... types) {
        for (Type type : types) {
            local(type.getOpcode(ILOAD), first);
            first += type.getSize();
        }
        return this;
    }

    static int size(Type... types) {
        int size = 0;
        for (Type type : types) {
            size += type.getSize();
        }
        return size;
    }

    Code call(Class<?> hooks, String name) {
        return add(new MethodInsnNode(
                INVOKESTATIC,
                Type.getInternalName(hooks),
                name,
                DESCRIPTORS.get(hooks).get(name)));
    }

    /** Calls a hook whose last parameters are the context, which is in a local variable, and a site. */
    Code hook(Class<?> hooks, String name, int context, int site) {
        return local(ALOAD, context).push(site).call(hooks, name);
    }
}
