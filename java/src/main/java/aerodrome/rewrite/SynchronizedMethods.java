package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import java.util.List;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.commons.SerialVersionUIDAdder;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TryCatchBlockNode;

/** Turns synchronized methods into blocks. A hunt must be able to pause a thread before it has the lock. */
final class SynchronizedMethods {
    private static final String SERIAL_VERSION = "serialVersionUID";

    private SynchronizedMethods() {}

    private static boolean applies(Subject subject, MethodNode method) {
        return (method.access & ACC_SYNCHRONIZED) != 0 && method.instructions.size() > 0 && !subject.isSilent(method);
    }

    /** The default serial version depends on which methods are synchronized, so this declares the original's. */
    static void keepSerialVersion(Subject subject, ClassReader original) {
        boolean changes = false;
        for (MethodNode method : subject.type.methods) {
            changes |= applies(subject, method) && (method.access & ACC_PRIVATE) == 0;
        }
        for (FieldNode field : subject.type.fields) {
            changes &= !field.name.equals(SERIAL_VERSION);
        }
        if (changes && subject.hierarchy.descends(subject.type.name, "java/io/Serializable")
                && !"java/lang/Record".equals(subject.type.superName)) {
            ClassNode versioned = new ClassNode();
            original.accept(new SerialVersionUIDAdder(versioned), ClassReader.SKIP_CODE);
            for (FieldNode field : versioned.fields) {
                if (field.name.equals(SERIAL_VERSION)) {
                    field.access |= ACC_PRIVATE | ACC_SYNTHETIC;
                    subject.type.fields.add(field);
                }
            }
        }
    }

    static void unfold(Subject subject, MethodNode method) {
        if (!applies(subject, method)) {
            return;
        }
        Frames frames = new Frames(subject, method, List.of(Code.OBJECT.getInternalName()));
        int lock = method.maxLocals++;
        LabelNode handler = new LabelNode();
        LabelNode start = new LabelNode();
        Code enter = new Code();
        AbstractInsnNode[] body = method.instructions.toArray();
        for (AbstractInsnNode instruction : body) {
            if (instruction instanceof LineNumberNode first && enter.instructions.size() == 0) {
                LabelNode entry = new LabelNode();
                enter.add(entry).add(new LineNumberNode(first.line, entry));
            }
        }
        Monitors.pushOwn(subject, method, enter).op(DUP).local(ASTORE, lock).op(MONITORENTER).add(start);
        method.instructions.insert(enter.instructions);

        // The handler covers everything but the returns. A range must not be empty.
        boolean empty = true;
        for (AbstractInsnNode instruction : body) {
            frames.advance(instruction);
            int opcode = instruction.getOpcode();
            empty &= opcode < 0;
            if (opcode >= IRETURN && opcode <= RETURN) {
                LabelNode end = new LabelNode();
                Code exit = new Code().local(ALOAD, lock).op(MONITOREXIT).add(end);
                method.instructions.insertBefore(instruction, exit.instructions);
                method.tryCatchBlocks.add(new TryCatchBlockNode(start, end, handler, null));
                start = new LabelNode();
                method.instructions.insert(instruction, start);
                empty = true;
            }
        }
        if (!empty) {
            method.tryCatchBlocks.add(new TryCatchBlockNode(start, handler, handler, null));
        }
        Code rethrow = new Code().add(handler).add(frames.ofHandler(subject.type.name));
        method.instructions.add(rethrow.local(ALOAD, lock).op(MONITOREXIT, ATHROW).instructions);
        for (AbstractInsnNode instruction : method.instructions) {
            if (instruction instanceof FrameNode frame) {
                frames.extend(frame);
            }
        }
        method.access &= ~ACC_SYNCHRONIZED;
        method.maxStack += 2;
    }
}
