package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.ASM9;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.analysis.Analyzer;
import org.objectweb.asm.tree.analysis.AnalyzerException;
import org.objectweb.asm.tree.analysis.SourceInterpreter;
import org.objectweb.asm.tree.analysis.SourceValue;

/** The def-use chains of a method. Loads, stores and duplications are not uses: they pass a value on. */
final class Uses extends SourceInterpreter {
    record Use(AbstractInsnNode user, int operand) {}

    private final Map<AbstractInsnNode, List<Use>> bySource = new HashMap<>();

    private Uses() {
        super(ASM9);
    }

    static Uses in(MethodNode method) throws AnalyzerException {
        Uses uses = new Uses();
        new Analyzer<>(uses).analyzeAndComputeMaxs(Code.OBJECT.getInternalName(), method);
        return uses;
    }

    /** The uses of what {@code source} yields, some of them more than once. */
    List<Use> of(AbstractInsnNode source) {
        return bySource.getOrDefault(source, List.of());
    }

    private void note(AbstractInsnNode user, List<? extends SourceValue> operands) {
        for (int i = 0; i < operands.size(); i++) {
            for (AbstractInsnNode source : operands.get(i).insns) {
                bySource.putIfAbsent(source, new ArrayList<>());
                bySource.get(source).add(new Use(user, i));
            }
        }
    }

    @Override
    public SourceValue copyOperation(AbstractInsnNode copy, SourceValue value) {
        return value;
    }

    @Override
    public SourceValue unaryOperation(AbstractInsnNode user, SourceValue value) {
        note(user, List.of(value));
        return super.unaryOperation(user, value);
    }

    @Override
    public SourceValue binaryOperation(AbstractInsnNode user, SourceValue first, SourceValue second) {
        note(user, List.of(first, second));
        return super.binaryOperation(user, first, second);
    }

    @Override
    public SourceValue ternaryOperation(AbstractInsnNode user, SourceValue array, SourceValue at, SourceValue value) {
        note(user, List.of(array, at, value));
        return super.ternaryOperation(user, array, at, value);
    }

    @Override
    public SourceValue naryOperation(AbstractInsnNode user, List<? extends SourceValue> values) {
        note(user, values);
        return super.naryOperation(user, values);
    }
}
