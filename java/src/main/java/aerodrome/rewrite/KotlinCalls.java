package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.model.Binding;
import aerodrome.runtime.model.KotlinCall;
import aerodrome.runtime.model.KotlinModels;
import aerodrome.runtime.names.Site;
import java.util.Arrays;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.TypeInsnNode;

/** Hands calls to the locks, channels, flows and jobs of kotlinx.coroutines to their models. */
final class KotlinCalls {
    private static final int MAX_ARGUMENTS = 4;

    private KotlinCalls() {}

    /** False if the call has no model, and is left as it is. */
    static boolean replace(Cursor at, MethodInsnNode call) {
        if (!call.owner.startsWith("kotlinx/coroutines/") || call.getOpcode() == INVOKESPECIAL) {
            return false;
        }
        // As in lock$default, which fills in arguments, and trySend-JP2dKIU, which returns a value class.
        String name = call.name.split("[-$]")[0];
        Binding binding = KotlinModels.bindingOf(call.owner.replace("$DefaultImpls", "").replace('/', '.'), name);
        boolean isStatic = call.getOpcode() == INVOKESTATIC;
        Type[] arguments = Type.getArgumentTypes(call.desc);
        if (binding == null || at.subject.version() < V1_7 || arguments.length > MAX_ARGUMENTS + (isStatic ? 1 : 0)) {
            return false;
        }
        int site = at.site(name);
        Site.at(site).binding = binding;
        int kind = isStatic ? H_INVOKESTATIC : call.itf ? H_INVOKEINTERFACE : H_INVOKEVIRTUAL;
        Code code = packed(at, Arrays.copyOfRange(arguments, isStatic ? 1 : 0, arguments.length))
                .add(new LdcInsnNode(new Handle(kind, call.owner, call.name, call.desc, call.itf)))
                .hook(KotlinCall.class, "make", at.context, site);
        at.before(call, unpack(code, Type.getReturnType(call.desc)));
        at.method.instructions.remove(call);
        return true;
    }

    /** Moves the arguments from the stack to an array. The only primitive among them is the mask of defaults. */
    private static Code packed(Cursor at, Type[] arguments) {
        Code code = new Code().spill(at.scratch, arguments).push(arguments.length);
        code.add(new TypeInsnNode(ANEWARRAY, Code.OBJECT.getInternalName()));
        for (int i = 0; i < arguments.length; i++) {
            code.op(DUP).push(i).reload(at.scratch + i, arguments[i]);
            if (arguments[i].equals(Type.INT_TYPE)) {
                code.add(new MethodInsnNode(INVOKESTATIC, "java/lang/Integer", "valueOf", "(I)Ljava/lang/Integer;"));
            }
            code.op(AASTORE);
        }
        return code;
    }

    private static Code unpack(Code code, Type result) {
        return switch (result.getSort()) {
            case Type.VOID -> code.op(POP);
            case Type.BOOLEAN -> code.add(new TypeInsnNode(CHECKCAST, "java/lang/Boolean"))
                    .add(new MethodInsnNode(INVOKEVIRTUAL, "java/lang/Boolean", "booleanValue", "()Z"));
            default -> code.add(new TypeInsnNode(CHECKCAST, result.getInternalName()));
        };
    }
}
