package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.marks.MarkedElements;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LookupSwitchInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TableSwitchInsnNode;
import org.objectweb.asm.tree.TryCatchBlockNode;

/**
 * The largest loops of a method that make no call, do not synchronise and have one way in: see {@link MarkedElements}.
 */
final class Loops {
    private record Jump(int from, int to) {}

    /** The instructions before which a loop is entered. */
    private final Set<AbstractInsnNode> entries = new HashSet<>();
    private final Map<AbstractInsnNode, Integer> numbers = new HashMap<>();

    Loops(Subject subject, MethodNode method) {
        InsnList code = method.instructions;
        List<Jump> jumps = Subject.HUNTS || !accessesArrays(code) ? List.of() : jumps(method);
        int taken = code.size();
        // An outer loop's jump back comes after those of the loops inside it.
        for (int i = jumps.size() - 1; i >= 0; i--) {
            int first = jumps.get(i).to;
            int last = jumps.get(i).from;
            // Some compilers enter a loop by a jump to its condition, which they put last.
            int entry = first > 0 && code.get(first - 1).getOpcode() == GOTO ? first - 1 : first;
            if (first <= last && last < taken && isSelfContained(subject, code, first, last)
                    && hasOneWayIn(jumps, entry, first, last)) {
                number(code, entry, last);
                taken = entry;
            }
        }
    }

    private static boolean accessesArrays(InsnList code) {
        for (AbstractInsnNode instruction : code) {
            if (isElementAccess(instruction.getOpcode())) {
                return true;
            }
        }
        return false;
    }

    private static boolean isElementAccess(int opcode) {
        return (opcode >= IALOAD && opcode <= SALOAD) || (opcode >= IASTORE && opcode <= SASTORE);
    }

    /** In the order of their instructions. A handler is jumped to from before the method. */
    private static List<Jump> jumps(MethodNode method) {
        InsnList code = method.instructions;
        List<Jump> jumps = new ArrayList<>();
        for (TryCatchBlockNode block : method.tryCatchBlocks) {
            jumps.add(new Jump(-1, code.indexOf(block.handler)));
        }
        for (AbstractInsnNode instruction : code) {
            List<LabelNode> targets = new ArrayList<>();
            if (instruction instanceof JumpInsnNode jump) {
                targets.add(jump.label);
            } else if (instruction instanceof TableSwitchInsnNode choice) {
                targets.add(choice.dflt);
                targets.addAll(choice.labels);
            } else if (instruction instanceof LookupSwitchInsnNode choice) {
                targets.add(choice.dflt);
                targets.addAll(choice.labels);
            }
            for (LabelNode target : targets) {
                jumps.add(new Jump(code.indexOf(instruction), code.indexOf(target)));
            }
        }
        return jumps;
    }

    private static boolean hasOneWayIn(List<Jump> jumps, int entry, int first, int last) {
        for (Jump jump : jumps) {
            if (jump.to >= first && jump.to <= last && (jump.from < entry || jump.from > last)) {
                return false;
            }
        }
        return true;
    }

    private static boolean isSelfContained(Subject subject, InsnList code, int first, int last) {
        for (int at = first; at <= last; at++) {
            AbstractInsnNode instruction = code.get(at);
            int opcode = instruction.getOpcode();
            if (opcode == MONITORENTER || opcode == MONITOREXIT || opcode == INVOKEDYNAMIC || opcode == JSR
                    || (instruction instanceof MethodInsnNode call && mayRunProgram(call))
                    || (instruction instanceof FieldInsnNode access && Variables.isVolatile(subject, access))) {
                return false;
            }
        }
        return true;
    }

    private static boolean mayRunProgram(MethodInsnNode call) {
        return !DataFlow.ARITHMETIC.contains(call.owner) || call.owner.equals("java/lang/Number")
                || call.desc.contains("Ljava/lang/CharSequence;") || !Hierarchy.isJdk(call.owner);
    }

    private void number(InsnList code, int entry, int last) {
        int count = 0;
        for (int at = entry; at <= last && count < MarkedElements.ACCESSES; at++) {
            if (isElementAccess(code.get(at).getOpcode())) {
                numbers.put(code.get(at), count++);
                entries.add(code.get(entry));
            }
        }
    }

    boolean isEnteredAt(AbstractInsnNode instruction) {
        return entries.contains(instruction);
    }

    /** The number of an access among those of its loop, or -1. */
    int numberOf(AbstractInsnNode access) {
        return numbers.getOrDefault(access, -1);
    }
}
