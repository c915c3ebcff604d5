package aerodrome.rewrite;

import static aerodrome.rewrite.Code.OBJECT;
import static org.objectweb.asm.Opcodes.ACC_FINAL;
import static org.objectweb.asm.Opcodes.ACC_INTERFACE;
import static org.objectweb.asm.Opcodes.ACC_PROTECTED;
import static org.objectweb.asm.Opcodes.ACC_PUBLIC;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.V17;

import aerodrome.runtime.model.Call;
import aerodrome.runtime.model.Models;
import aerodrome.runtime.threads.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.commons.Method;

/**
 * A generated subclass of {@link Call}, through which a model makes calls to one method of the JDK.
 *
 * @param entry its static method, which takes the receiver, the arguments, the context and the site
 */
record Bridge(String type, Method entry) {
    private static final String VAR_HANDLE = "java/lang/invoke/VarHandle";
    private static final Type OBJECTS = Type.getType(Object[].class);
    private static final Type CONTEXT = Type.getType(Context.class);
    private static final Type CALL = Type.getType(Call.class);
    private static final Method CONSTRUCTOR =
            new Method("<init>", Type.VOID_TYPE, new Type[] {OBJECT, OBJECTS, CONTEXT, Type.INT_TYPE, Type.CHAR_TYPE});

    private static final Set<String> WAITS = Set.of("()V", "(J)V", "(JI)V");
    private static final Set<String> OTHER_OWNERS = Set.of(
            "java/lang/Iterable", "java/lang/StringBuffer", "java/util/BitSet", "java/util/concurrent/CountDownLatch",
            "java/util/concurrent/Semaphore", "java/util/concurrent/CyclicBarrier", "java/util/concurrent/Phaser",
            "java/util/concurrent/Exchanger");
    private static final List<String> FAMILIES = List.of(
            "java/util/Collection", "java/util/Map", "java/util/Dictionary", "java/util/Iterator",
            "java/util/Enumeration", "java/util/Map$Entry");
    private static final Map<String, Bridge> MADE = new HashMap<>();

    /** The bridge for a virtual call, or null if no receiver could give it a meaning. */
    static Bridge of(Hierarchy hierarchy, String owner, String name, String descriptor) {
        if (UnsafeCalls.isOrdered(owner, name, descriptor)) {
            return make(owner, false, new Method(name, descriptor));
        } else if (!Models.knows(name)) {
            return null;
        }
        if (name.equals("wait")) {
            return WAITS.contains(descriptor)
                    ? make(OBJECT.getInternalName(), false, new Method(name, descriptor))
                    : null;
        }
        if (owner.equals(VAR_HANDLE)) {
            Type[] parameters = Type.getArgumentTypes(descriptor);
            for (int i = 0; i < parameters.length; i++) {
                parameters[i] = erase(parameters[i]);
            }
            return make(owner, false, new Method(name, erase(Type.getReturnType(descriptor)), parameters));
        }
        String base = hierarchy.inJdk(owner);
        Hierarchy.Member method =
                base != null && mayBeModelled(hierarchy, base) ? hierarchy.find(base, name + descriptor) : null;
        boolean callable = method != null && method.is(ACC_PUBLIC) && hierarchy.is(base, ACC_PUBLIC);
        return callable ? make(base, hierarchy.is(base, ACC_INTERFACE), new Method(name, descriptor)) : null;
    }

    private static Type erase(Type type) {
        return type.getSort() >= Type.ARRAY ? OBJECT : type;
    }

    static boolean mayBeModelled(Hierarchy hierarchy, String type) {
        boolean may = OTHER_OWNERS.contains(type) || type.startsWith("java/util/concurrent/atomic/")
                || type.startsWith("java/util/concurrent/locks/");
        for (String family : FAMILIES) {
            may = may || (type.startsWith("java/util/") && hierarchy.descends(type, family));
        }
        return may;
    }

    private static synchronized Bridge make(String owner, boolean isInterface, Method method) {
        Bridge bridge = MADE.get(owner + "." + method);
        if (bridge == null) {
            Type[] parameters = method.getArgumentTypes();
            Type[] all = new Type[parameters.length + 3];
            all[0] = OBJECT;
            System.arraycopy(parameters, 0, all, 1, parameters.length);
            all[all.length - 2] = CONTEXT;
            all[all.length - 1] = Type.INT_TYPE;
            bridge = new Bridge(
                    CALL.getInternalName() + "$" + MADE.size(), new Method("call", method.getReturnType(), all));
            BootClasses.define(bridge.type, bridge.generate(Type.getObjectType(owner), isInterface, method));
            MADE.put(owner + "." + method, bridge);
        }
        return bridge;
    }

    private byte[] generate(Type owner, boolean isInterface, Method method) {
        ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
        writer.visit(V17, ACC_PUBLIC | ACC_FINAL, type, null, CALL.getInternalName(), null);

        GeneratorAdapter code = hidden(writer, 0, CONSTRUCTOR);
        code.loadThis();
        code.loadArgs();
        code.invokeConstructor(CALL, CONSTRUCTOR);
        finish(code);

        Type[] parameters = method.getArgumentTypes();
        Type result = method.getReturnType();
        code = hidden(writer, ACC_PUBLIC | ACC_STATIC, entry);
        code.newInstance(Type.getObjectType(type));
        code.dup();
        code.loadArg(0);
        code.push(parameters.length);
        code.newArray(OBJECT);
        for (int i = 0; i < parameters.length; i++) {
            code.dup();
            code.push(i);
            code.loadArg(1 + i);
            code.valueOf(parameters[i]);
            code.arrayStore(OBJECT);
        }
        code.loadArgs(1 + parameters.length, 2);
        code.push(erase(result).getDescriptor().charAt(0));
        code.invokeConstructor(Type.getObjectType(type), CONSTRUCTOR);
        code.invokeVirtual(CALL, Method.getMethod("Object dispatch()"));
        code.unbox(result);
        finish(code);

        code = hidden(writer, ACC_PROTECTED, Method.getMethod("Object proceed()"));
        code.loadThis();
        code.getField(CALL, "receiver", OBJECT);
        code.checkCast(owner);
        for (int i = 0; i < parameters.length; i++) {
            code.loadThis();
            code.getField(CALL, "arguments", OBJECTS);
            code.push(i);
            code.arrayLoad(OBJECT);
            code.unbox(parameters[i]);
        }
        if (isInterface) {
            code.invokeInterface(owner, method);
        } else {
            code.invokeVirtual(owner, method);
        }
        code.valueOf(result);
        finish(code);
        return writer.toByteArray();
    }

    /** A method that stack traces leave out. */
    private static GeneratorAdapter hidden(ClassWriter writer, int access, Method method) {
        GeneratorAdapter code = new GeneratorAdapter(access, method, null, null, writer);
        code.visitAnnotation("Ljdk/internal/vm/annotation/Hidden;", true).visitEnd();
        return code;
    }

    private static void finish(GeneratorAdapter code) {
        code.returnValue();
        code.endMethod();
    }
}
