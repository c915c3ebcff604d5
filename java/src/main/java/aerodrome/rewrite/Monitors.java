package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.Hooks;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.TryCatchBlockNode;
import org.objectweb.asm.tree.VarInsnNode;

/** Instruments synchronized blocks, in the shapes that HotSpot's compilers accept. */
final class Monitors {
    private Monitors() {}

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
                        .hook(Hooks.class, "locking", at.strand, site)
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
                        .hook(Hooks.class, "locked", at.strand, site));
    }

    static void exit(Cursor at, AbstractInsnNode exit) {
        Code unlocking = new Code().hook(Hooks.class, "unlocking", at.strand, at.site(null));
        boolean stackIsBare = at.frames.areKnown()
                ? at.frames.stack().size() == 1
                : previous(previous(exit)).getOpcode() == ASTORE;
        if (!(stackIsBare && exit.getPrevious() instanceof VarInsnNode load && isInOwnHandler(at, exit))) {
            at.before(exit, new Code().op(DUP));
            at.before(exit, unlocking);
            return;
        }
        // This handler handles its own exceptions. C1 refuses a call in it, and a stack overflow would loop for ever.
        TryCatchBlockNode shield = new TryCatchBlockNode(new LabelNode(), new LabelNode(), new LabelNode(), null);
        LabelNode done = new LabelNode();
        at.method.tryCatchBlocks.add(0, shield);
        at.before(load, new Code().add(shield.start).local(ALOAD, load.var));
        at.before(load, unlocking);
        at.before(load, new Code().add(shield.end).add(new JumpInsnNode(GOTO, done))
                .add(shield.handler).add(at.frame(1, "java/lang/Throwable")).op(POP).add(done).add(at.frame(1)));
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
