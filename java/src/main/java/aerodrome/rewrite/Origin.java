package aerodrome.rewrite;

import aerodrome.runtime.Usage;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.analysis.AnalyzerException;

/** The instruction that a site stands for. Few are ever asked about, so the class is parsed again when one is. */
final class Origin implements Usage.Source {
    /** The way of a value through {@code method}, which has it from a read or from a call to {@code callee}. */
    private record Flow(String method, String callee, Usage usage, boolean returned) {}

    private static final Flow NONE = new Flow(null, null, null, false);
    private static final Map<List<Origin>, Flow> FLOWS = new ConcurrentHashMap<>();

    private final ClassRewriter type;
    /** The index of the method in its class, and how many instructions come before this one there. */
    private final int method;
    private final int instruction;

    Origin(ClassRewriter type, int method, int instruction) {
        this.type = type;
        this.method = method;
        this.instruction = instruction;
    }

    Origin next() {
        return new Origin(type, method, instruction + 1);
    }

    @Override
    public Usage usage(Usage.Source[] callers) {
        Flow flow = flowOf(this);
        Usage usage = flow.usage;
        for (int i = 0; flow.returned; i++) {
            Flow outer = i < callers.length && callers[i] instanceof Origin caller ? caller.flowOf(this) : NONE;
            // Under another name, the value has gone through code that is not instrumented.
            if (!flow.method.equals(outer.callee)) {
                return usage.and(Usage.KEPT);
            }
            flow = outer;
            usage = usage.and(flow.usage);
        }
        return usage;
    }

    /** What this method does with the value of {@code read}, which it gets at this instruction. */
    private Flow flowOf(Origin read) {
        List<Origin> question = List.of(this, read);
        Flow flow = FLOWS.get(question);
        if (flow == null) {
            MethodNode code = type.beforeHooks(method);
            AbstractInsnNode here = findIn(code);
            flow = analyse(code, here, read == this ? here : read.findIn(read.type.beforeHooks(read.method)));
            FLOWS.put(question, flow);
        }
        return flow;
    }

    private static Flow analyse(MethodNode code, AbstractInsnNode here, AbstractInsnNode read) {
        if (!DataFlow.yieldsValue(here)) {
            return NONE;
        }
        try {
            DataFlow flow = new DataFlow(read);
            boolean returned = flow.follow(code, here);
            return new Flow(code.name, here instanceof MethodInsnNode call ? call.name : null, flow.usage(), returned);
        } catch (AnalyzerException malformed) {
            return NONE;
        }
    }

    /** Null for the hooks at a method's end. */
    private AbstractInsnNode findIn(MethodNode code) {
        int before = 0;
        for (AbstractInsnNode candidate : code.instructions) {
            if (candidate.getOpcode() >= 0 && before++ == instruction) {
                return candidate;
            }
        }
        return null;
    }
}
