package aerodrome.rewrite;

import static aerodrome.rewrite.Code.OBJECT;
import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hooks.BulkAccesses;
import aerodrome.runtime.hooks.ElementAccesses;
import aerodrome.runtime.names.FieldName;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.MethodInsnNode;

/** Instruments accesses to fields and array elements. */
final class Variables {
    /** What the instructions from {@code iastore} on take from the top of the stack. */
    private static final Type[] STORED = {
        Type.INT_TYPE,
        Type.LONG_TYPE,
        Type.FLOAT_TYPE,
        Type.DOUBLE_TYPE,
        OBJECT,
        Type.INT_TYPE,
        Type.INT_TYPE,
        Type.INT_TYPE
    };

    private Variables() {}

    static boolean isVolatile(Subject subject, FieldInsnNode access) {
        Hierarchy.Member field = subject.hierarchy.find(access.owner, access.name);
        return field != null && field.is(ACC_VOLATILE);
    }

    static void field(Cursor at, FieldInsnNode access, boolean plainToo) {
        Hierarchy.Member field = at.subject.hierarchy.find(access.owner, access.name);
        boolean ordered = field != null && field.is(ACC_VOLATILE);
        boolean untracked = field != null && (field.is(ACC_FINAL) || Hierarchy.isJdk(field.declarer()));
        if (untracked || !(ordered || plainToo) || Probes.isJaCoCos(access.name) || isOnUninitialised(at, access)
                || Kotlin.isFrameField(at.subject, access)) {
            return;
        }
        String declarer = field == null ? null : field.declarer().replace('/', '.');
        int site = at.site(new FieldName(
                at.subject.hierarchy.loader, access.owner.replace('/', '.'), declarer, access.name, ordered));
        boolean isStatic = access.getOpcode() == GETSTATIC || access.getOpcode() == PUTSTATIC;
        Type type = Type.getType(access.desc);
        if (access.getOpcode() == PUTFIELD || access.getOpcode() == PUTSTATIC) {
            write(at, access, type, isStatic, ordered, site);
        } else if (ordered) {
            readVolatile(at, access, type, isStatic, site);
        } else {
            at.before(
                    access,
                    object(at, initialiseClass(at, access, isStatic), isStatic)
                            .hook(Accesses.class, "read", at.context, site));
            at.after(access, ValueHooks.afterRead(at, type, site));
        }
    }

    /** No hook may see an object before its superclass's constructor has. Nor can any other thread. */
    private static boolean isOnUninitialised(Cursor at, FieldInsnNode access) {
        if (access.getOpcode() != PUTFIELD
                || !at.method.name.equals("<init>")
                || !access.owner.equals(at.subject.type.name)) {
            return false;
        }
        if (!at.frames.areKnown()) {
            return !at.initialised;
        }
        return at.frames
                        .stack()
                        .get(at.frames.stack().size()
                                - 1
                                - Type.getType(access.desc).getSize())
                == UNINITIALIZED_THIS;
    }

    /** An access to another class's static field may first wait for its initialiser. That must come before the hook. */
    private static Code initialiseClass(Cursor at, FieldInsnNode access, boolean isStatic) {
        Code code = new Code();
        if (isStatic && !access.owner.equals(at.subject.type.name)) {
            code.add(new FieldInsnNode(GETSTATIC, access.owner, access.name, access.desc));
            code.op(Type.getType(access.desc).getSize() == 2 ? POP2 : POP);
        }
        return code;
    }

    /** Pushes what the hook takes for the object. */
    private static Code object(Cursor at, Code code, boolean isStatic) {
        return isStatic ? code.local(ALOAD, at.context) : code.op(DUP);
    }

    private static void write(Cursor at, FieldInsnNode access, Type type, boolean isStatic, boolean ordered, int site) {
        Code code = object(at, initialiseClass(at, access, isStatic).spill(at.scratch, type), isStatic);
        at.before(
                access,
                code.hook(Accesses.class, ordered ? "writeVolatile" : "write", at.context, site)
                        .reload(at.scratch, type));
        Code read = isStatic ? new Code() : new Code().op(DUP);
        read.add(new FieldInsnNode(isStatic ? GETSTATIC : GETFIELD, access.owner, access.name, access.desc));
        at.before(access, ValueHooks.beforeWrite(at, type, read, site));
        if (ordered) {
            at.after(access, new Code().local(ALOAD, at.context).call(Accesses.class, "done"));
        }
    }

    /** Reads first, since most reads need no report; any other is made again, in step with its report. */
    private static void readVolatile(Cursor at, FieldInsnNode access, Type type, boolean isStatic, int site) {
        int object = at.scratch;
        int pop = type.getSize() == 2 ? POP2 : POP;
        LabelNode done = new LabelNode();
        if (!isStatic) {
            at.before(access, new Code().op(DUP).local(ASTORE, object));
        }
        Code code = new Code()
                .local(ALOAD, isStatic ? at.context : object)
                .hook(Accesses.class, "mustReread", at.context, site);
        code.add(new JumpInsnNode(IFEQ, done)).op(pop);
        if (!isStatic) {
            code.local(ALOAD, object);
        }
        code.add(new FieldInsnNode(access.getOpcode(), access.owner, access.name, access.desc));
        code.then(ValueHooks.afterRead(at, type, site)).local(ALOAD, at.context).call(Accesses.class, "done");
        at.after(access, code.add(done).add(at.frame(isStatic ? 0 : 1, Cursor.onStack(type))).op(NOP));
    }

    static void readElement(Cursor at, AbstractInsnNode load, Loops loops) {
        int site = at.site(null);
        at.before(load, elementHook(at, "read", loops.numberOf(load), site));
        at.after(load, ValueHooks.afterRead(at, STORED[load.getOpcode() - IALOAD], site));
    }

    static void writeElement(Cursor at, AbstractInsnNode store, Loops loops) {
        Type value = STORED[store.getOpcode() - IASTORE];
        int site = at.site(null);
        Code code = new Code().spill(at.scratch, value).then(elementHook(at, "write", loops.numberOf(store), site));
        Code read = new Code().op(DUP2, store.getOpcode() - IASTORE + IALOAD);
        at.before(store, code.reload(at.scratch, value).then(ValueHooks.beforeWrite(at, value, read, site)));
    }

    /** {@code number} is that of {@link Loops#numberOf}. */
    private static Code elementHook(Cursor at, String hook, int number, int site) {
        Code code = number < 0 ? new Code().op(DUP2) : new Code().op(DUP2).push(number);
        return code.hook(ElementAccesses.class, number < 0 ? hook : hook + "InLoop", at.context, site);
    }

    /** Instruments a call if it is to one of the JDK's methods that copy or change an array. */
    static void bulk(Cursor at, MethodInsnNode call) {
        boolean copies = call.owner.equals("java/lang/System") && call.name.equals("arraycopy");
        boolean clones = call.owner.startsWith("[") && call.name.equals("clone");
        if (!copies && !clones && !call.owner.equals("java/util/Arrays")) {
            return;
        }
        Type[] arguments = clones ? new Type[] {OBJECT} : Type.getArgumentTypes(call.desc);
        Code code = new Code().spill(at.scratch, arguments);
        if (copies) {
            code.reload(at.scratch, arguments).hook(BulkAccesses.class, "copy", at.context, at.site(null));
        } else {
            boolean writes = call.name.equals("fill") || call.name.equals("sort");
            code.local(ALOAD, at.scratch);
            if (call.name.equals("copyOfRange") || (writes && arguments.length > 2)) {
                code.local(ILOAD, at.scratch + 1).local(ILOAD, at.scratch + 2);
            } else if (call.name.equals("copyOf")) {
                code.push(0).local(ILOAD, at.scratch + 1);
            } else if (clones || writes) {
                code.push(0).push(Integer.MAX_VALUE);
            } else {
                return;
            }
            code.hook(BulkAccesses.class, writes ? "write" : "read", at.context, at.site(null));
        }
        at.before(call, code.reload(at.scratch, arguments));
    }
}
