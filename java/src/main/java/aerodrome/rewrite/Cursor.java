package aerodrome.rewrite;

import aerodrome.runtime.names.Site;
import aerodrome.runtime.names.SourceMap;
import aerodrome.runtime.threads.Context;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.MethodNode;

/** Where the rewriting of a method has got to. */
final class Cursor {
    private static final String CONTEXT = Type.getInternalName(Context.class);

    final Subject subject;
    final MethodNode method;
    final Frames frames;
    /** Our local variables: the thread's context, its level and depth on entry, its activation, and scratch. */
    final int context;
    final int level;
    final int depth;
    final int activation;
    final int scratch;
    private final Site.Method name;
    private final Map<Integer, Integer> ordinals = new HashMap<>();

    /** As the class file numbers it. */
    int line;
    /** In a hunt, the instruction that is being instrumented, and how many come before it on its line. */
    Origin origin;
    int ordinal;
    /** False in a constructor, until it has called another. */
    boolean initialised;
    /** Whether anything has been inserted. */
    boolean changed;

    Cursor(Subject subject, MethodNode method, boolean needsLevel, boolean needsDepth, boolean needsActivation) {
        this.subject = subject;
        this.method = method;
        List<Object> ourLocals = new ArrayList<>(List.of(CONTEXT));
        if (needsLevel) {
            ourLocals.add(Opcodes.INTEGER);
        }
        if (needsDepth) {
            ourLocals.add(Opcodes.INTEGER);
        }
        if (needsActivation) {
            ourLocals.add(Activations.TYPE);
        }
        frames = new Frames(subject, method, ourLocals);
        context = method.maxLocals;
        level = context + 1;
        scratch = context + ourLocals.size();
        depth = needsLevel ? level + 1 : level;
        activation = scratch - 1;
        name = Site.Method.of(subject.name, method.name, subject.type.sourceFile, false);
        initialised = !method.name.equals("<init>");
    }

    void moveToLine(int next) {
        if (subject.isKotlin && origin != null) {
            // Kotlin comes back to a line after each suspension and each piece of inlined code.
            ordinals.put(subject.sourceMap.locate(name, line).line(), ordinal);
            ordinal = ordinals.getOrDefault(subject.sourceMap.locate(name, next).line(), 0);
        } else {
            ordinal = 0;
        }
        line = next;
    }

    /** A new site on the present line. */
    int site(Object about) {
        SourceMap.Position source = subject.sourceMap.locate(name, line);
        int site = Site.add(source.method(), source.line(), about);
        Site.at(site).source = origin;
        Site.at(site).ordinal = ordinal;
        return site;
    }

    /** This also resolves the class, so that {@link #restoreLevel} needs no stack for a class loader. */
    Code saveLevel(Code code) {
        return save(code, "level", level);
    }

    /** Makes every scope that the method has opened overdue. It cannot fail. */
    Code restoreLevel(Code code) {
        return restore(code, "level", level);
    }

    Code saveDepth(Code code) {
        return save(code, "depth", depth);
    }

    /** Takes the method off the shadow stack. It cannot fail. */
    Code restoreDepth(Code code) {
        return restore(code, "depth", depth);
    }

    private Code save(Code code, String field, int local) {
        code.local(Opcodes.ALOAD, context).add(new FieldInsnNode(Opcodes.GETFIELD, CONTEXT, field, "I"));
        return code.local(Opcodes.ISTORE, local);
    }

    private Code restore(Code code, String field, int local) {
        code.local(Opcodes.ALOAD, context).local(Opcodes.ILOAD, local);
        return code.add(new FieldInsnNode(Opcodes.PUTFIELD, CONTEXT, field, "I"));
    }

    void before(AbstractInsnNode instruction, Code code) {
        method.instructions.insertBefore(instruction, code.instructions);
        changed = true;
    }

    void after(AbstractInsnNode instruction, Code code) {
        method.instructions.insert(instruction, code.instructions);
        changed = true;
    }

    /** The present frame, with {@code popped} places of the stack replaced by {@code pushed}. Null without frames. */
    FrameNode frame(int popped, Object... pushed) {
        if (!frames.areKnown()) {
            return null;
        }
        List<Object> stack = new ArrayList<>(frames.stack().subList(0, frames.stack().size() - popped));
        stack.addAll(List.of(pushed));
        return frames.with(stack);
    }

    /** What the verifier has on its stack for a value of {@code type}. */
    static Object[] onStack(Type type) {
        return switch (type.getSort()) {
            case Type.VOID -> new Object[] {};
            case Type.LONG -> new Object[] {Opcodes.LONG, Opcodes.TOP};
            case Type.DOUBLE -> new Object[] {Opcodes.DOUBLE, Opcodes.TOP};
            case Type.FLOAT -> new Object[] {Opcodes.FLOAT};
            case Type.ARRAY, Type.OBJECT -> new Object[] {type.getInternalName()};
            default -> new Object[] {Opcodes.INTEGER};
        };
    }
}
