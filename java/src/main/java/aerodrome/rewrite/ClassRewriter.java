package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ACC_FINAL;
import static org.objectweb.asm.Opcodes.ACC_INTERFACE;
import static org.objectweb.asm.Opcodes.ACC_PRIVATE;
import static org.objectweb.asm.Opcodes.ACC_STATIC;
import static org.objectweb.asm.Opcodes.ACC_SYNCHRONIZED;
import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;
import static org.objectweb.asm.Opcodes.ACC_TRANSIENT;

import aerodrome.rewrite.MethodRewriter.Coverage;
import aerodrome.runtime.Native;
import aerodrome.runtime.names.Layout;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodTooLargeException;
import org.objectweb.asm.commons.CodeSizeEvaluator;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.MethodNode;

/** Instruments one class, as much of it as the limits of a class file allow. */
final class ClassRewriter {
    /** HotSpot leaves longer methods to the interpreter, unless it is told otherwise. */
    private static final int HUGE_METHOD_BYTES = 8000;
    private static final int MAX_BYTES_AN_INSTRUCTION = 8;

    private final ClassReader reader;
    private final Hierarchy hierarchy;
    /** The methods that would not fit with every hook, by name and descriptor. */
    private final Map<String, Coverage> reduced = new HashMap<>();

    ClassRewriter(byte[] bytes, Hierarchy hierarchy) {
        this.reader = new ClassReader(bytes);
        this.hierarchy = hierarchy;
    }

    byte[] rewrite() {
        while (true) {
            try {
                return attempt();
            } catch (MethodTooLargeException overflow) {
                String method = overflow.getMethodName() + overflow.getDescriptor();
                if (reduced.get(method) == Coverage.NOTHING) {
                    throw overflow;
                }
                reduced.put(method, reduced.containsKey(method) ? Coverage.NOTHING : Coverage.SYNCHRONISATION);
            }
        }
    }

    private byte[] attempt() {
        ClassNode type = new ClassNode();
        reader.accept(type, ClassReader.EXPAND_FRAMES);
        hierarchy.add(type);
        String name = type.name.replace('/', '.');
        Layout layout = addShadowField(type, name);
        Subject subject = new Subject(type, hierarchy);
        unfold(subject);
        for (int i = 0; i < type.methods.size(); i++) {
            MethodNode method = type.methods.get(i);
            Coverage coverage = reduced.getOrDefault(method.name + method.desc, Coverage.EVERYTHING);
            if (coverage != Coverage.NOTHING && method.instructions.size() > 0 && !Probes.isJaCoCos(method.name)) {
                new MethodRewriter(subject, method, coverage, Subject.HUNTS ? new Origin(this, i, 0) : null).rewrite();
                keepCompilable(name, method);
            }
        }
        ClassWriter writer = new ClassWriter(reader, ClassWriter.COMPUTE_MAXS);
        type.accept(writer);
        byte[] bytes = writer.toByteArray();
        Layout.register(hierarchy.loader.get(), name, layout);
        for (Map.Entry<String, Coverage> method : reduced.entrySet()) {
            Native.warn("the method " + name + "." + method.getKey() + " would exceed the JVM's limit of 64 KiB, so "
                    + (method.getValue() == Coverage.NOTHING ? "it is" : "its plain fields and array elements are")
                    + " not checked");
        }
        return bytes;
    }

    /** Turns what has no place for a hook into equivalent code that has. */
    private void unfold(Subject subject) {
        MethodReferences.unfold(subject);
        if (Subject.HUNTS) {
            SynchronizedMethods.keepSerialVersion(subject, reader);
            for (MethodNode method : subject.type.methods) {
                if (reduced.get(method.name + method.desc) != Coverage.NOTHING) {
                    SynchronizedMethods.unfold(subject, method);
                }
            }
        }
    }

    /** A fresh copy of the method with this index, as its {@link MethodRewriter} found it. */
    MethodNode beforeHooks(int method) {
        ClassNode type = new ClassNode();
        reader.accept(type, ClassReader.EXPAND_FRAMES);
        unfold(new Subject(type, hierarchy));
        return type.methods.get(method);
    }

    /** The field is private and transient, so the class keeps its serialVersionUID and its serial form. */
    private static Layout addShadowField(ClassNode type, String name) {
        Map<String, Integer> modifiers = new LinkedHashMap<>();
        boolean wanted = false;
        for (FieldNode field : type.fields) {
            if (field.name.equals(Layout.SHADOW_FIELD)) {
                throw new IllegalArgumentException("it is instrumented already");
            }
            modifiers.put(field.name, field.access);
            wanted |= (field.access & (ACC_STATIC | ACC_FINAL)) == 0;
        }
        for (MethodNode method : type.methods) {
            wanted |= (method.access & (ACC_STATIC | ACC_SYNCHRONIZED)) == ACC_SYNCHRONIZED;
        }
        wanted &= (type.access & ACC_INTERFACE) == 0 && !"java/lang/Record".equals(type.superName);
        if (wanted) {
            int access = ACC_PRIVATE | ACC_TRANSIENT | ACC_SYNTHETIC;
            type.fields.add(new FieldNode(access, Layout.SHADOW_FIELD, "Ljava/lang/Object;", null, null));
        }
        return new Layout(name, modifiers, wanted);
    }

    private static void keepCompilable(String type, MethodNode method) {
        if (method.instructions.size() * MAX_BYTES_AN_INSTRUCTION > HUGE_METHOD_BYTES
                && !method.name.equals("<clinit>")) {
            CodeSizeEvaluator size = new CodeSizeEvaluator(null);
            method.instructions.accept(size);
            method.instructions.resetLabels();
            if (size.getMaxSize() > HUGE_METHOD_BYTES && !Native.compileHugeMethods()) {
                Native.warn("the method " + type + "." + method.name + " has grown too long for the JIT;"
                        + " -XX:-DontCompileHugeMethods lifts its limit");
            }
        }
    }
}
