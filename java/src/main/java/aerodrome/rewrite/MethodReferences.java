package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ACC_INTERFACE;
import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;
import static org.objectweb.asm.Opcodes.H_INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.H_INVOKESTATIC;
import static org.objectweb.asm.Opcodes.H_INVOKEVIRTUAL;
import static org.objectweb.asm.Opcodes.ILOAD;
import static org.objectweb.asm.Opcodes.INVOKEINTERFACE;
import static org.objectweb.asm.Opcodes.INVOKEVIRTUAL;
import static org.objectweb.asm.Opcodes.IRETURN;
import static org.objectweb.asm.Opcodes.V1_8;

import org.objectweb.asm.Handle;
import org.objectweb.asm.Label;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.MethodNode;

/** Turns {@code counter::incrementAndGet} into a lambda, so that it has a call that can be instrumented. */
final class MethodReferences {
    private MethodReferences() {}

    static void unfold(Subject subject) {
        ClassNode type = subject.type;
        int count = 0;
        for (InvokeDynamicInsnNode lambda : subject.lambdas()) {
            Handle target = (Handle) lambda.bsmArgs[1];
            boolean virtual = target.getTag() == H_INVOKEVIRTUAL || target.getTag() == H_INVOKEINTERFACE;
            if (virtual && subject.version() >= V1_8
                    && Bridge.of(subject.hierarchy, target.getOwner(), target.getName(), target.getDesc()) != null) {
                MethodNode body = body("aerodrome$" + target.getName() + "$" + count++, lambda, target);
                type.methods.add(body);
                lambda.bsmArgs = lambda.bsmArgs.clone();
                lambda.bsmArgs[1] =
                        new Handle(H_INVOKESTATIC, type.name, body.name, body.desc, (type.access & ACC_INTERFACE) != 0);
            }
        }
    }

    private static MethodNode body(String name, InvokeDynamicInsnNode lambda, Handle target) {
        Type[] captured = Type.getArgumentTypes(lambda.desc);
        Type receiver = captured.length > 0 ? captured[0] : Type.getObjectType(target.getOwner());
        String descriptor = "(" + receiver.getDescriptor() + target.getDesc().substring(1);
        MethodNode body = new MethodNode(ACC_PRIVATE | ACC_STATIC | ACC_SYNTHETIC, name, descriptor, null, null);
        AbstractInsnNode before = lambda;
        while (before != null && !(before instanceof LineNumberNode)) {
            before = before.getPrevious();
        }
        if (before != null) {
            Label start = new Label();
            body.visitLabel(start);
            body.visitLineNumber(((LineNumberNode) before).line, start);
        }
        for (Type parameter : Type.getArgumentTypes(descriptor)) {
            body.visitVarInsn(parameter.getOpcode(ILOAD), body.maxLocals);
            body.maxLocals += parameter.getSize();
        }
        int opcode = target.getTag() == H_INVOKEINTERFACE ? INVOKEINTERFACE : INVOKEVIRTUAL;
        body.visitMethodInsn(opcode, target.getOwner(), target.getName(), target.getDesc(), target.isInterface());
        body.visitInsn(Type.getReturnType(descriptor).getOpcode(IRETURN));
        return body;
    }
}
