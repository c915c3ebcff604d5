package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ACC_BRIDGE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.IF_ACMPNE;
import static org.objectweb.asm.Opcodes.PUTFIELD;

import java.util.regex.Pattern;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** Recognises what Kotlin's compiler makes of suspending functions. */
final class Kotlin {
    static final String INTERNAL = "kotlin/coroutines/jvm/internal/";
    static final String CONTINUATION = INTERNAL + "BaseContinuationImpl";

    private static final String SUSPENDS = "Lkotlin/coroutines/Continuation;)Ljava/lang/Object;";
    private static final Pattern SPILLED = Pattern.compile("[A-Z]\\$\\d+");

    private Kotlin() {}

    static boolean isLambda(Subject subject) {
        return subject.isKotlin && subject.type.superName.startsWith(INTERNAL)
                && subject.type.superName.endsWith("SuspendLambda");
    }

    static boolean isLambdaBody(Subject subject, MethodNode method) {
        return method.name.equals("invokeSuspend") && isLambda(subject);
    }

    static boolean maySuspend(Subject subject, MethodNode method) {
        return method.desc.endsWith(SUSPENDS) || isLambdaBody(subject, method);
    }

    /** Whether the method only passes a call on. It must have no region or frame, which a suspension would end. */
    static boolean isTrampoline(Subject subject, MethodNode method) {
        return subject.isKotlin
                && ((method.access & ACC_BRIDGE) != 0
                        || (method.name.startsWith("access$") && method.desc.endsWith(SUSPENDS))
                        || (subject.type.superName.startsWith(INTERNAL) && !isLambda(subject)));
    }

    /** The local variable of a suspending function's last parameter. */
    static int continuationOf(MethodNode method) {
        return Code.size(Type.getArgumentTypes(method.desc)) - ((method.access & ACC_STATIC) != 0 ? 1 : 0);
    }

    static boolean hasStateMachine(Subject subject, MethodNode method) {
        for (AbstractInsnNode instruction : method.instructions) {
            if (instruction instanceof FieldInsnNode access && access.getOpcode() == GETFIELD
                    && access.name.equals("label") && isFrameField(subject, access)) {
                return true;
            }
        }
        return false;
    }

    /** The fields of a continuation are the local variables of its function. */
    static boolean isFrameField(Subject subject, FieldInsnNode access) {
        return subject.isKotlin && subject.hierarchy.descends(access.owner, CONTINUATION);
    }

    /** Whether a call is the state machine's own bookkeeping, which may run after the function has suspended. */
    static boolean isBookkeeping(MethodInsnNode call) {
        return call.owner.startsWith(INTERNAL) || call.owner.equals("kotlin/ResultKt")
                || call.name.equals("getCOROUTINE_SUSPENDED");
    }

    /** Whether an instruction only saves a value for a suspension, or asks whether a call has suspended. */
    static boolean isSuspensionUse(AbstractInsnNode user) {
        if (user instanceof FieldInsnNode store) {
            return store.getOpcode() == PUTFIELD && SPILLED.matcher(store.name).matches();
        }
        AbstractInsnNode copy = user.getOpcode() == IF_ACMPNE ? previous(previous(user)) : null;
        return copy != null && copy.getOpcode() == DUP
                && previous(copy) instanceof MethodInsnNode call && call.desc.endsWith(SUSPENDS);
    }

    private static AbstractInsnNode previous(AbstractInsnNode instruction) {
        do {
            instruction = instruction == null ? null : instruction.getPrevious();
        } while (instruction != null && instruction.getOpcode() < 0);
        return instruction;
    }
}
