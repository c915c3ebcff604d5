package aerodrome.rewrite;

import aerodrome.runtime.Usage;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.analysis.AnalyzerException;

/**
 * The instruction that a site stands for. Few are ever asked about, so the class is parsed again when one is.
 *
 * @param method the index of the method in its class
 * @param instruction how many instructions come before it there
 */
record Origin(ClassRewriter type, int method, int instruction) implements Usage.Source {
    Origin next() {
        return new Origin(type, method, instruction + 1);
    }

    @Override
    public Usage usage(Usage.Source[] callers) {
        try {
            MethodNode code = type.beforeHooks(method);
            AbstractInsnNode read = findIn(code);
            return DataFlow.yieldsValue(read) ? follow(code, read, callers) : null;
        } catch (AnalyzerException malformed) {
            return null;
        }
    }

    private static Usage follow(MethodNode code, AbstractInsnNode read, Usage.Source[] callers)
            throws AnalyzerException {
        DataFlow flow = new DataFlow(read);
        boolean returned = flow.follow(code, read);
        for (int i = 0; returned; i++) {
            Origin caller = i < callers.length ? (Origin) callers[i] : null;
            MethodNode outer = caller == null ? null : caller.type.beforeHooks(caller.method);
            // Under another name, the value has gone through code that is not instrumented.
            if (outer == null || !(caller.findIn(outer) instanceof MethodInsnNode call && call.name.equals(code.name))) {
                flow.note(Usage.KEPT);
                break;
            }
            returned = flow.follow(outer, call);
            code = outer;
        }
        return flow.usage();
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
