package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;
import static org.objectweb.asm.Opcodes.DUP;
import static org.objectweb.asm.Opcodes.PUTFIELD;
import static org.objectweb.asm.Opcodes.PUTSTATIC;

import aerodrome.runtime.model.KotlinModels;
import aerodrome.runtime.names.Holder;
import java.util.Set;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;

/** Instruments the assignments that may give an atomic, a lock or a collection its name. */
final class Holders {
    /** Fields of these types hold a part of something that another field holds. */
    private static final Set<String> PARTS = Set.of(
            "java/util/Iterator", "java/util/ListIterator", "java/util/Enumeration", "java/util/Map$Entry",
            "java/util/concurrent/locks/Condition");

    private Holders() {}

    static void field(Cursor at, FieldInsnNode access) {
        boolean stores = access.getOpcode() == PUTFIELD || access.getOpcode() == PUTSTATIC;
        if (!stores || !(isOfJdk(at, access) || isOfKotlin(access))) {
            return;
        }
        Hierarchy.Member field = at.subject.hierarchy.find(access.owner, access.name);
        if (field != null && !field.is(ACC_SYNTHETIC)) {
            int site = at.site(new Holder(field.declarer().replace('/', '.') + "." + access.name));
            at.before(access, new Code().op(DUP).push(site).call(Holder.class, "storing"));
        }
    }

    private static boolean isOfJdk(Cursor at, FieldInsnNode access) {
        return access.desc.startsWith("Ljava/") && (isNewLock(access) || mayBeModelled(at, access));
    }

    private static boolean isOfKotlin(FieldInsnNode access) {
        return access.desc.startsWith("Lkotlinx/") && KotlinModels.knows(Type.getType(access.desc).getClassName());
    }

    /** As in {@code lock = new Object()}. */
    private static boolean isNewLock(FieldInsnNode access) {
        return access.getPrevious() instanceof MethodInsnNode call
                && call.name.equals("<init>")
                && call.owner.equals("java/lang/Object");
    }

    private static boolean mayBeModelled(Cursor at, FieldInsnNode access) {
        String type = access.desc.substring(1, access.desc.length() - 1);
        return !PARTS.contains(type) && Bridge.mayBeModelled(at.subject.hierarchy, type);
    }
}
