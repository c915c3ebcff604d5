package aerodrome.rewrite;

import static aerodrome.rewrite.Code.OBJECT;
import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.hooks.Hooks;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TryCatchBlockNode;

/** Instruments synchronized blocks, in the shapes that HotSpot's compilers accept. */
final class Monitors {
    private Monitors() {}

    static boolean areIn(MethodNode method) {
        for (AbstractInsnNode instruction : method.instructions) {
            if (instruction.getOpcode() == MONITOREXIT) {
                return true;
            }
        }
        return false;
    }

    /** Pushes the object that a synchronized method locks. */
    static Code pushOwn(Subject subject, MethodNode method, Code code) {
        if ((method.access & ACC_STATIC) == 0) {
            return code.local(ALOAD, 0);
        }
        return subject.version() >= V1_5
                ? code.add(new LdcInsnNode(Type.getObjectType(subject.type.name)))
                : code.call(Hooks.class, "caller");
    }

    /** A call that could throw while the monitor is held must be covered by the handler that releases it. */
    static void enter(Cursor at, AbstractInsnNode enter) {
        int object = at.scratch;
        int guard = at.scratch + 1;
        int site = at.site(null);
        at.before(
                enter,
                new Code()
                        .op(DUP, DUP)
                        .local(ASTORE, object)
                        .hook(Hooks.class, "locking", at.context, site)
                        .local(ASTORE, guard));

        TryCatchBlockNode releasing = null;
        for (AbstractInsnNode next = enter.getNext(); next != null && next.getOpcode() < 0; next = next.getNext()) {
            for (TryCatchBlockNode block : at.method.tryCatchBlocks) {
                releasing = block.start == next && block.type == null ? block : releasing;
            }
        }
        // The old label may be the head of a loop too.
        LabelNode start = new LabelNode();
        if (releasing != null) {
            releasing.start = start;
        }
        at.after(
                enter,
                new Code()
                        .add(start)
                        .local(ALOAD, object)
                        .local(ALOAD, guard)
                        .hook(Hooks.class, "locked", at.context, site));
    }

    /**
     * The hook gets a handler of its own. The block's may handle itself, so that a stack overflow would loop for ever,
     * or may not cover the exit, so that the monitor would stay held. HotSpot compiles neither.
     */
    static void exit(Cursor at, AbstractInsnNode exit) {
        Code unlocking = new Code().local(ILOAD, at.level).hook(Hooks.class, "unlocking", at.context, at.site(null));
        // A handler empties the stack, so that must be saved. Without frames, only javac's own shape tells what it has.
        boolean framed = at.frames.areKnown();
        if (!framed && !(previous(previous(exit)).getOpcode() == ASTORE && isInOwnHandler(at, exit))) {
            at.before(exit, new Code().op(DUP).then(unlocking));
            return;
        }
        Type[] stack = framed ? at.frames.stackTypes() : new Type[] {OBJECT};
        int lock = at.scratch + Code.size(stack) - 1;
        LabelNode done = new LabelNode();
        Code code = new Code().spill(at.scratch, stack);
        shield(at, code, new Code().local(ALOAD, lock).then(unlocking), done);
        // The store cannot throw, but the compilers do not know that.
        shield(at, code, at.restoreLevel(new Code()), done);
        at.before(exit, code.add(done).add(at.frames.afterSpill()).reload(at.scratch, stack));
    }

    /** Adds {@code body}, which goes on at {@code done}, or with what is added next if it throws. */
    private static void shield(Cursor at, Code code, Code body, LabelNode done) {
        TryCatchBlockNode shield = new TryCatchBlockNode(new LabelNode(), new LabelNode(), new LabelNode(), null);
        at.method.tryCatchBlocks.add(0, shield);
        code.add(shield.start).then(body).add(shield.end).add(new JumpInsnNode(GOTO, done));
        code.add(shield.handler).add(at.frames.afterSpill("java/lang/Throwable")).op(POP);
    }

    private static AbstractInsnNode previous(AbstractInsnNode instruction) {
        do {
            instruction = instruction.getPrevious();
        } while (instruction.getOpcode() < 0);
        return instruction;
    }

    private static boolean isInOwnHandler(Cursor at, AbstractInsnNode exit) {
        InsnList code = at.method.instructions;
        for (TryCatchBlockNode block : at.method.tryCatchBlocks) {
            int handler = code.indexOf(block.handler);
            if (code.indexOf(block.start) <= handler
                    && handler < code.indexOf(exit)
                    && code.indexOf(exit) < code.indexOf(block.end)) {
                return true;
            }
        }
        return false;
    }
}
