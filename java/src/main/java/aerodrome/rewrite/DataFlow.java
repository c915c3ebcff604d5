package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.Usage;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.analysis.AnalyzerException;

/** Follows the value of one read or call, and what is computed from it, to tell its {@link Usage}. */
final class DataFlow {
    /** The methods of these classes only compute. */
    static final Set<String> ARITHMETIC = Set.of(
            "java/lang/Math", "java/lang/Number", "java/lang/Boolean", "java/lang/Byte", "java/lang/Character",
            "java/lang/Short", "java/lang/Integer", "java/lang/Long", "java/lang/Float", "java/lang/Double",
            "scala/runtime/BoxesRunTime", Kotlin.INTERNAL + "Boxing", Kotlin.INTERNAL + "SpillingKt");
    private static final Set<String> COMPARISONS = Set.of("equals", "areEqual", "compareTo", "isNull", "nonNull");
    private static final List<String> STORES = List.of("set", "lazySet", "put", "compareAnd", "weakCompareAnd");

    private final AbstractInsnNode read;
    private Usage usage = Usage.UNUSED;

    DataFlow(AbstractInsnNode read) {
        this.read = read;
    }

    static boolean yieldsValue(AbstractInsnNode instruction) {
        int opcode = instruction == null ? NOP : instruction.getOpcode();
        return opcode == GETFIELD || opcode == GETSTATIC || readsElement(opcode)
                || instruction instanceof MethodInsnNode;
    }

    private static boolean readsElement(int opcode) {
        return opcode >= IALOAD && opcode <= SALOAD;
    }

    Usage usage() {
        return usage;
    }

    /** Follows the value through one method, where {@code source} yields it. True if the method returns it. */
    boolean follow(MethodNode method, AbstractInsnNode source) throws AnalyzerException {
        Uses uses = Uses.in(method);
        Set<AbstractInsnNode> seen = new HashSet<>(List.of(source));
        Deque<AbstractInsnNode> pending = new ArrayDeque<>(seen);
        boolean returned = false;
        while (!pending.isEmpty()) {
            for (Uses.Use use : uses.of(pending.pop())) {
                int opcode = use.user().getOpcode();
                if (opcode >= IRETURN && opcode <= ARETURN) {
                    returned = true;
                } else if (Kotlin.isSuspensionUse(use.user())) {
                    continue;
                } else if (!computes(use.user())) {
                    usage = usage.and(branches(opcode) ? Usage.DECIDES : storesBack(use) ? Usage.UPDATES : Usage.KEPT);
                } else if (seen.add(use.user())) {
                    pending.add(use.user());
                }
            }
        }
        return returned;
    }

    private static boolean computes(AbstractInsnNode user) {
        if (user instanceof MethodInsnNode call) {
            return (ARITHMETIC.contains(call.owner) && !call.name.equals("<init>")) || COMPARISONS.contains(call.name);
        }
        int opcode = user.getOpcode();
        return (opcode >= IADD && opcode <= DCMPG) || opcode == CHECKCAST || opcode == INSTANCEOF;
    }

    private static boolean branches(int opcode) {
        return (opcode >= IFEQ && opcode <= IF_ACMPNE) || opcode == IFNULL || opcode == IFNONNULL
                || opcode == TABLESWITCH || opcode == LOOKUPSWITCH;
    }

    private boolean storesBack(Uses.Use use) {
        int opcode = use.user().getOpcode();
        if (read instanceof FieldInsnNode field && use.user() instanceof FieldInsnNode store) {
            return (opcode == PUTSTATIC || (opcode == PUTFIELD && use.operand() == 1))
                    && store.name.equals(field.name) && store.desc.equals(field.desc);
        } else if (read instanceof MethodInsnNode get && use.user() instanceof MethodInsnNode store) {
            return use.operand() > 0 && store.owner.equals(get.owner) && isStore(store.name);
        }
        return readsElement(read.getOpcode()) && opcode == read.getOpcode() + IASTORE - IALOAD && use.operand() == 2;
    }

    private static boolean isStore(String method) {
        for (String prefix : STORES) {
            if (method.startsWith(prefix)) {
                return true;
            }
        }
        return false;
    }
}
