package aerodrome.rewrite;

import java.io.IOException;
import java.io.InputStream;
import java.lang.ref.WeakReference;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.MethodNode;

/** The classes that one loader sees. It reads their files: a class loaded from inside a transformer escapes it. */
final class Hierarchy {
    /** {@code members} has the access flags of fields by name and, in the JDK, of methods by name and descriptor. */
    private record Summary(int access, String parent, List<String> interfaces, Map<String, Integer> members) {}

    /** A field or method, and the class that declares it. */
    record Member(String declarer, int access) {
        boolean is(int flag) {
            return (access & flag) != 0;
        }
    }

    private static final Map<String, Optional<Summary>> JDK = new ConcurrentHashMap<>();

    final WeakReference<ClassLoader> loader;
    private final Map<String, Optional<Summary>> summaries = new ConcurrentHashMap<>();

    Hierarchy(ClassLoader loader) {
        this.loader = new WeakReference<>(loader);
    }

    static boolean isJdk(String type) {
        return type.startsWith("java/");
    }

    /** Notes a class that is being loaded, which may have no file. */
    void add(ClassNode type) {
        summaries.put(type.name, Optional.of(summarise(type)));
    }

    /** Resolves a member as the JVM would. Null if there is none, or a class file is missing. */
    Member find(String type, String member) {
        Summary summary = summary(type);
        if (summary == null) {
            return null;
        }
        Integer access = summary.members.get(member);
        if (access != null) {
            return new Member(type, access);
        }
        for (String parent : summary.interfaces) {
            Member found = find(parent, member);
            if (found != null) {
                return found;
            }
        }
        return find(summary.parent, member);
    }

    /** Whether {@code type} is, or descends from, {@code ancestor}. */
    boolean descends(String type, String ancestor) {
        Summary summary = summary(type);
        if (summary == null || type.equals(ancestor)) {
            return summary != null;
        }
        for (String parent : summary.interfaces) {
            if (descends(parent, ancestor)) {
                return true;
            }
        }
        return descends(summary.parent, ancestor);
    }

    /** The nearest class of the JDK that {@code type} is or extends, or null if that cannot be told. */
    String inJdk(String type) {
        while (type != null && !isJdk(type)) {
            Summary summary = summary(type);
            type = summary == null ? null : summary.parent;
        }
        return type;
    }

    boolean is(String type, int flag) {
        Summary summary = summary(type);
        return summary != null && (summary.access & flag) != 0;
    }

    private Summary summary(String type) {
        if (type == null || type.startsWith("[")) {
            return null;
        }
        Map<String, Optional<Summary>> known = isJdk(type) ? JDK : summaries;
        Optional<Summary> summary = known.get(type);
        if (summary == null) {
            summary = Optional.ofNullable(read(type));
            known.putIfAbsent(type, summary);
        }
        return summary.orElse(null);
    }

    private Summary read(String type) {
        String file = type + ".class";
        try (InputStream bytes = isJdk(type)
                ? Object.class.getModule().getResourceAsStream(file)
                : loader.get().getResourceAsStream(file)) {
            if (bytes == null) {
                return null;
            }
            ClassNode node = new ClassNode(Opcodes.ASM9);
            new ClassReader(bytes).accept(node, ClassReader.SKIP_CODE | ClassReader.SKIP_DEBUG);
            return summarise(node);
        } catch (IOException | RuntimeException unreadable) {
            return null;
        }
    }

    private static Summary summarise(ClassNode type) {
        Map<String, Integer> members = new HashMap<>();
        for (FieldNode field : type.fields) {
            members.put(field.name, field.access);
        }
        for (MethodNode method : isJdk(type.name) ? type.methods : List.<MethodNode>of()) {
            members.put(method.name + method.desc, method.access);
        }
        return new Summary(type.access, type.superName, type.interfaces, members);
    }
}
