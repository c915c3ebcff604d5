package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ACC_BRIDGE;
import static org.objectweb.asm.Opcodes.ACC_SYNTHETIC;

import aerodrome.runtime.Native;
import aerodrome.runtime.names.SourceMap;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.StringJoiner;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.AnnotationNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.MethodNode;

/** The class that is being instrumented, and which of its methods are atomic. */
final class Subject {
    private static final Set<String> TASKS = Set.of("java/lang/Runnable", "java/util/concurrent/Callable");
    private static final Set<String> LOADING = Set.of("loadClass", "findClass");
    static final boolean HUNTS = Native.hunts();
    private static final boolean NAMES_REGIONS = Native.namesRegions();

    final ClassNode type;
    final Hierarchy hierarchy;
    final String name;
    final boolean isKotlin;
    final SourceMap sourceMap;
    /** The methods that this class turns into tasks, as lambdas or by reference. */
    private final Set<String> tasks = new HashSet<>();

    Subject(ClassNode type, Hierarchy hierarchy) {
        this.type = type;
        this.hierarchy = hierarchy;
        this.name = type.name.replace('/', '.');
        isKotlin = isKotlin(type);
        sourceMap = SourceMap.register(name, type.sourceDebug);
        for (InvokeDynamicInsnNode lambda : lambdas()) {
            Handle body = (Handle) lambda.bsmArgs[1];
            if (TASKS.contains(Type.getReturnType(lambda.desc).getInternalName())
                    && body.getOwner().equals(type.name)) {
                tasks.add(body.getName() + body.getDesc());
            }
        }
    }

    private static boolean isKotlin(ClassNode type) {
        for (AnnotationNode annotation : orNone(type.visibleAnnotations)) {
            if (annotation.desc.equals("Lkotlin/Metadata;")) {
                return true;
            }
        }
        return false;
    }

    /** The instructions that make a lambda or a method reference, bar serializable ones. */
    List<InvokeDynamicInsnNode> lambdas() {
        List<InvokeDynamicInsnNode> lambdas = new ArrayList<>();
        for (MethodNode method : type.methods) {
            for (AbstractInsnNode instruction : method.instructions) {
                if (instruction instanceof InvokeDynamicInsnNode dynamic && dynamic.bsm.getName().equals("metafactory")
                        && dynamic.bsm.getOwner().equals("java/lang/invoke/LambdaMetafactory")) {
                    lambdas.add(dynamic);
                }
            }
        }
        return lambdas;
    }

    int version() {
        return type.version & 0xffff;
    }

    /** Whether the method initialises or loads a class, so that nothing it does is reported. */
    boolean isSilent(MethodNode method) {
        return method.name.equals("<clinit>")
                || (LOADING.contains(method.name) && hierarchy.descends(type.name, "java/lang/ClassLoader"));
    }

    boolean isAtomic(MethodNode method) {
        boolean generated = (method.access & ACC_SYNTHETIC) != 0;
        if (HUNTS || (method.access & ACC_BRIDGE) != 0 || (generated && !method.name.startsWith("lambda$"))
                || Kotlin.isTrampoline(this, method)) {
            return false;
        }
        boolean threadBody = isThreadBody(method);
        // The options come first, so that a pattern that matches is known to have.
        return (NAMES_REGIONS && Native.isAtomic(signature(method), threadBody))
                || isMarked(method.invisibleAnnotations) || isMarked(method.visibleAnnotations)
                || ((isMarked(type.invisibleAnnotations) || isMarked(type.visibleAnnotations))
                        && !threadBody && !generated && !method.name.equals("<init>"));
    }

    private boolean isThreadBody(MethodNode method) {
        return switch (method.name) {
                    case "main" -> method.desc.equals("([Ljava/lang/String;)V") || method.desc.equals("()V")
                            || Kotlin.maySuspend(this, method);
                    case "run" -> method.desc.equals("()V");
                    case "call" -> method.desc.startsWith("()")
                            && hierarchy.descends(type.name, "java/util/concurrent/Callable");
                    default -> false;
                }
                || tasks.contains(method.name + method.desc)
                || Kotlin.isLambda(this)
                || isTest(method);
    }

    /** A test starts its threads and waits for them, as {@code main} does. */
    private static boolean isTest(MethodNode method) {
        for (AnnotationNode annotation : orNone(method.visibleAnnotations)) {
            if (annotation.desc.startsWith("Lorg/junit/") || annotation.desc.startsWith("Lorg/testng/")) {
                return true;
            }
        }
        return false;
    }

    /** Any annotation called {@code Atomic} will do, so that a program need not depend on ours. */
    private static boolean isMarked(List<AnnotationNode> annotations) {
        for (AnnotationNode annotation : orNone(annotations)) {
            if (annotation.desc.equals("LAtomic;")
                    || annotation.desc.endsWith("/Atomic;")
                    || annotation.desc.endsWith("$Atomic;")) {
                return true;
            }
        }
        return false;
    }

    private static List<AnnotationNode> orNone(List<AnnotationNode> annotations) {
        return annotations == null ? List.of() : annotations;
    }

    /** As in {@code bank.Account.add(long, java.lang.String)}. */
    private String signature(MethodNode method) {
        StringJoiner signature = new StringJoiner(", ", name + "." + method.name + "(", ")");
        for (Type parameter : Type.getArgumentTypes(method.desc)) {
            signature.add(parameter.getClassName());
        }
        return signature.toString();
    }
}
