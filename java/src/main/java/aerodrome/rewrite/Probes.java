package aerodrome.rewrite;

import org.objectweb.asm.ConstantDynamic;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Recognises JaCoCo's probes. Every thread writes them, and they are no part of the program. */
final class Probes {
    /** The local variable that holds the method's array of probes, or -1. */
    private final int local;

    Probes(MethodNode method) {
        AbstractInsnNode first = method.instructions.getFirst();
        while (first.getOpcode() < 0) {
            first = first.getNext();
        }
        boolean probed = (first instanceof MethodInsnNode call && isJaCoCos(call.name))
                || (first instanceof LdcInsnNode load
                        && load.cst instanceof ConstantDynamic constant
                        && isJaCoCos(constant.getName()));
        while (probed && first.getOpcode() != Opcodes.ASTORE) {
            first = first.getNext();
        }
        local = probed ? ((VarInsnNode) first).var : -1;
    }

    static boolean isJaCoCos(String member) {
        return member.startsWith("$jacoco");
    }

    /** A probe loads the array, its index and true, and stores. */
    boolean endsProbe(AbstractInsnNode store) {
        return local >= 0 && store.getOpcode() == Opcodes.BASTORE && store.getPrevious().getOpcode() == Opcodes.ICONST_1
                && store.getPrevious().getPrevious().getPrevious() instanceof VarInsnNode load && load.var == local;
    }
}
