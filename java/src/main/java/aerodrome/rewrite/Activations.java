package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ALOAD;
import static org.objectweb.asm.Opcodes.ASTORE;
import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.GETFIELD;
import static org.objectweb.asm.Opcodes.ISTORE;

import aerodrome.runtime.coroutines.Activation;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.FieldInsnNode;

/** The code that keeps the region or frame of a suspending function open while that is suspended. */
final class Activations {
    static final String TYPE = Type.getInternalName(Activation.class);

    private Activations() {}

    /** Finds or makes the activation, and takes from it the level or depth at which the call first began. */
    static void enter(Cursor at, Code code, int site) {
        if (Kotlin.isLambdaBody(at.subject, at.method)) {
            code.local(ALOAD, 0).hook(Activation.class, "ofLambda", at.context, site);
        } else {
            code.local(ALOAD, Kotlin.continuationOf(at.method));
            code.push(Kotlin.hasStateMachine(at.subject, at.method) ? 1 : 0);
            code.hook(Activation.class, "ofFunction", at.context, site);
        }
        code.op(DUP).local(ASTORE, at.activation);
        code.add(new FieldInsnNode(GETFIELD, TYPE, Subject.HUNTS ? "depth" : "level", "I"));
        code.local(ISTORE, Subject.HUNTS ? at.depth : at.level);
    }

    static void open(Cursor at, Code code) {
        code.local(ALOAD, at.activation).call(Activation.class, "open");
    }

    static Code returning(Cursor at) {
        return new Code().op(DUP).local(ALOAD, at.activation).push(at.site(null)).call(Activation.class, "returning");
    }

    static Code throwing(Cursor at, Code code) {
        (Subject.HUNTS ? at.restoreDepth(code) : at.restoreLevel(code)).local(ALOAD, at.activation);
        return code.push(at.site(null)).call(Activation.class, "throwing");
    }
}
