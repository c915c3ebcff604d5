package aerodrome.rewrite;

import static aerodrome.rewrite.Code.OBJECT;
import static org.objectweb.asm.Opcodes.DOUBLE;
import static org.objectweb.asm.Opcodes.FLOAT;
import static org.objectweb.asm.Opcodes.F_NEW;
import static org.objectweb.asm.Opcodes.INTEGER;
import static org.objectweb.asm.Opcodes.LONG;
import static org.objectweb.asm.Opcodes.TOP;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Label;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.AnalyzerAdapter;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/**
 * Follows the verifier's types through a method, to write stack map frames for the branches that we add. Computing them
 * afresh would need classes to be loaded.
 */
final class Frames {
    private static final Map<Object, Type> PRIMITIVES = Map.of(
            INTEGER, Type.INT_TYPE, FLOAT, Type.FLOAT_TYPE, LONG, Type.LONG_TYPE, DOUBLE, Type.DOUBLE_TYPE);

    private final Map<Label, LabelNode> nodes = new HashMap<>();
    private final int ownLocals;
    /** Only Java promises that a parameter's variable keeps its type. */
    private final boolean isJava;
    /** The types of the local variables that we keep after the method's own. */
    private final List<Object> ourLocals;
    /** The types of the scratch variables after those, for the frames that have any. */
    private final Map<FrameNode, List<Object>> spilled = new HashMap<>();
    /** Null if the method is too old to have frames. */
    private final AnalyzerAdapter analyzer;
    /** The method's parameters, as the first frame has them. */
    private final List<Object> parameters;
    /** Most methods need no new frame, so the analyzer reads only when asked. */
    private final List<AbstractInsnNode> unread = new ArrayList<>();

    Frames(Subject subject, MethodNode method, List<Object> ourLocals) {
        this.ownLocals = method.maxLocals;
        this.ourLocals = ourLocals;
        isJava = subject.type.sourceFile != null && subject.type.sourceFile.endsWith(".java");
        boolean framed = subject.version() >= Opcodes.V1_6;
        for (AbstractInsnNode instruction : method.instructions.toArray()) {
            framed &= instruction.getOpcode() != Opcodes.JSR;
            if (instruction instanceof LabelNode label) {
                nodes.put(label.getLabel(), label);
            } else if (instruction.getOpcode() == Opcodes.NEW) {
                // A frame names an uninitialised object by the label of its instruction.
                LabelNode label = new LabelNode();
                method.instructions.insertBefore(instruction, label);
                nodes.put(label.getLabel(), label);
            }
        }
        analyzer =
                framed ? new AnalyzerAdapter(subject.type.name, method.access, method.name, method.desc, null) : null;
        parameters = framed ? new ArrayList<>(analyzer.locals) : null;
    }

    /** Moves past one of the method's own instructions. */
    void advance(AbstractInsnNode instruction) {
        if (instruction.getOpcode() >= Opcodes.ISTORE && instruction.getOpcode() <= Opcodes.ASTORE) {
            forgetParameterUnless(((VarInsnNode) instruction).var, isJava);
        }
        if (analyzer != null) {
            unread.add(instruction);
        }
    }

    private void catchUp() {
        for (AbstractInsnNode instruction : unread) {
            instruction.accept(analyzer);
            for (int i = 0; instruction instanceof FrameNode && i < parameters.size(); i++) {
                forgetParameterUnless(
                        i, i < analyzer.locals.size() && isSame(parameters.get(i), analyzer.locals.get(i)));
            }
        }
        unread.clear();
    }

    private static boolean isSame(Object declared, Object found) {
        return declared.equals(found) || (declared == Opcodes.UNINITIALIZED_THIS && found instanceof String);
    }

    /** The method's handler can count on the type of a parameter only if the variable is never used for another. */
    private void forgetParameterUnless(int local, boolean kept) {
        if (!kept && parameters != null && local < parameters.size()) {
            parameters.set(local, TOP);
        }
    }

    /** Whether the types before the next instruction are known. Ask this before {@link #stack} or {@link #with}. */
    boolean areKnown() {
        catchUp();
        return analyzer != null && analyzer.locals != null;
    }

    /** The stack before the next instruction, with two places for a long or a double. */
    List<Object> stack() {
        return analyzer.stack;
    }

    /** A frame with the present local variables and this stack. */
    FrameNode with(List<Object> stack) {
        return frame(analyzer.locals, stack);
    }

    /** What it takes to store and load each value on that stack. */
    Type[] stackTypes() {
        List<Type> types = new ArrayList<>();
        for (Object type : compact(analyzer.stack)) {
            types.add(PRIMITIVES.getOrDefault(type, OBJECT));
        }
        return types.toArray(new Type[0]);
    }

    /** A frame with this stack, once the present one has been moved to the scratch variables. Null without frames. */
    FrameNode afterSpill(Object... stack) {
        if (!areKnown()) {
            return null;
        }
        FrameNode frame = with(List.of(stack));
        spilled.put(frame, compact(analyzer.stack));
        return frame;
    }

    /** The frame of a handler for the whole method. It keeps the parameters, as Byte Buddy's advice requires. */
    FrameNode ofHandler(String owner) {
        if (parameters == null) {
            return null;
        }
        catchUp();
        List<Object> locals = new ArrayList<>(parameters);
        if (!locals.isEmpty() && locals.get(0) == Opcodes.UNINITIALIZED_THIS) {
            locals.set(0, owner);
        }
        return frame(locals, List.of("java/lang/Throwable"));
    }

    private FrameNode frame(List<Object> locals, List<Object> stack) {
        FrameNode frame = new FrameNode(F_NEW, 0, new Object[0], 0, new Object[0]);
        frame.local = compact(locals);
        frame.stack = compact(stack);
        return frame;
    }

    private List<Object> compact(List<Object> types) {
        List<Object> compact = new ArrayList<>();
        for (int i = 0; i < types.size(); i += size(types.get(i))) {
            compact.add(types.get(i) instanceof Label label ? nodes.get(label) : types.get(i));
        }
        return compact;
    }

    private static int size(Object type) {
        return type == LONG || type == DOUBLE ? 2 : 1;
    }

    /** Adds our local variables to a frame. */
    void extend(FrameNode frame) {
        List<Object> locals = new ArrayList<>(frame.local);
        int size = 0;
        for (Object type : locals) {
            size += size(type);
        }
        for (; size < ownLocals; size++) {
            locals.add(TOP);
        }
        locals.addAll(ourLocals);
        locals.addAll(spilled.getOrDefault(frame, List.of()));
        frame.local = locals;
    }
}
