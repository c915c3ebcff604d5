package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.Native;
import aerodrome.runtime.coroutines.Mount;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TryCatchBlockNode;

/** Plants the hooks of {@link Mount} in Kotlin's coroutine libraries, which are otherwise left as they are. */
final class KotlinPatcher {
    /** The hook gets the receiver, or a static method's last argument. One that {@code mounts} is followed by leave. */
    private record Patch(String method, String hook, boolean mounts) {}

    private static final String KOTLINX = "kotlinx/coroutines/";
    private static final Map<String, List<Patch>> PATCHES = Map.of(
            Kotlin.CONTINUATION, List.of(new Patch("resumeWith", "enter", true)),
            KOTLINX + "intrinsics/UndispatchedKt", List.of(new Patch("startCoroutineUndispatched", "enter", true)),
            KOTLINX + "BlockingCoroutine", List.of(new Patch("joinBlocking", "block", true)),
            KOTLINX + "AbstractCoroutine",
            List.of(new Patch("start", "starting", false), new Patch("onCompletionInternal", "completed", false)));

    private KotlinPatcher() {}

    static boolean isInLibrary(String path) {
        return path.startsWith("kotlin/coroutines/") || path.startsWith(KOTLINX);
    }

    static boolean patches(String path) {
        return PATCHES.containsKey(path);
    }

    static byte[] patch(byte[] bytes, Hierarchy hierarchy) {
        ClassReader reader = new ClassReader(bytes);
        ClassNode type = new ClassNode();
        reader.accept(type, ClassReader.EXPAND_FRAMES);
        Subject subject = new Subject(type, hierarchy);
        for (Patch patch : PATCHES.get(type.name)) {
            boolean planted = false;
            for (MethodNode method : type.methods) {
                if (method.name.equals(patch.method) && method.instructions.size() > 0) {
                    plant(subject, method, patch);
                    planted = true;
                }
            }
            if (!planted) {
                Native.warn("this release's " + subject.name + " has no method " + patch.method
                        + ", so reports on coroutines may be wrong");
            }
        }
        ClassWriter writer = new ClassWriter(reader, ClassWriter.COMPUTE_MAXS);
        type.accept(writer);
        return writer.toByteArray();
    }

    private static void plant(Subject subject, MethodNode method, Patch patch) {
        int argument = (method.access & ACC_STATIC) == 0 ? 0 : Kotlin.continuationOf(method);
        Code entry = new Code().local(ALOAD, argument).call(Mount.class, patch.hook);
        if (patch.mounts) {
            TryCatchBlockNode whole = new TryCatchBlockNode(new LabelNode(), new LabelNode(), new LabelNode(), null);
            entry.local(ASTORE, method.maxLocals).add(whole.start);
            followMount(subject, method, whole);
        }
        method.instructions.insert(entry.instructions);
        method.instructions.resetLabels();
    }

    /** Tells the mount, which is in a new local variable, of each resumption and of each way out. */
    private static void followMount(Subject subject, MethodNode method, TryCatchBlockNode whole) {
        int mount = method.maxLocals;
        Frames frames = new Frames(subject, method, List.of(Type.getInternalName(Mount.class)));
        for (AbstractInsnNode instruction : method.instructions.toArray()) {
            Code hook = new Code();
            if (instruction.getOpcode() >= IRETURN && instruction.getOpcode() <= RETURN) {
                hook.local(ALOAD, mount).call(Mount.class, "leave");
            } else if (instruction instanceof MethodInsnNode call
                    && (call.name.equals("invokeSuspend") || call.name.equals("resumeWith"))) {
                hook.op(DUP2).local(ALOAD, mount).call(Mount.class, "resuming");
            }
            method.instructions.insertBefore(instruction, hook.instructions);
            frames.advance(instruction);
        }
        Code handler = new Code().add(whole.end).add(whole.handler).add(frames.ofHandler(subject.type.name));
        method.instructions.add(handler.local(ALOAD, mount).call(Mount.class, "leave").op(ATHROW).instructions);
        method.tryCatchBlocks.add(whole);
        for (AbstractInsnNode instruction : method.instructions) {
            if (instruction instanceof FrameNode frame) {
                frames.extend(frame);
            }
        }
    }
}
