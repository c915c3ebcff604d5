package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.Native;
import aerodrome.runtime.hooks.Hooks;
import aerodrome.runtime.hunt.Calls;
import aerodrome.runtime.marks.MarkedElements;
import aerodrome.runtime.model.Call;
import aerodrome.runtime.threads.Contexts;
import java.util.ArrayList;
import java.util.List;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.TryCatchBlockNode;
import org.objectweb.asm.tree.TypeInsnNode;

/** Instruments one method. */
final class MethodRewriter {
    /** How much of a method is instrumented. */
    enum Coverage {
        EVERYTHING,
        SYNCHRONISATION,
        NOTHING
    }

    private static final boolean PROVOKES = Native.provokes();

    private final MethodNode method;
    private final boolean plainToo;
    private final boolean silent;
    private final boolean atomic;
    private final boolean locks;
    /** Whether it has a frame on a hunt's shadow stack. */
    private final boolean stacked;
    /** Whether that frame, or its region, must outlast a suspension. */
    private final boolean suspends;
    private final boolean needsLevel;
    private final Probes probes;
    private final Cursor at;
    private final Loops loops;

    /** Objects that a constructor has made, whose own constructors have yet to be called. */
    private int pendingObjects;
    /** Where a constructor's call to another constructor is. Its scopes begin after that. */
    private final List<AbstractInsnNode> superCalls = new ArrayList<>();
    private final List<Exit> exits = new ArrayList<>();
    private int firstLine;

    private record Exit(AbstractInsnNode instruction, int line) {}

    /** {@code origin} is that of the method's first instruction, or null outside a hunt. */
    MethodRewriter(Subject subject, MethodNode method, Coverage coverage, Origin origin) {
        this.method = method;
        plainToo = coverage == Coverage.EVERYTHING;
        silent = subject.isSilent(method);
        atomic = !silent && subject.isAtomic(method);
        locks = !silent && (method.access & ACC_SYNCHRONIZED) != 0;
        probes = new Probes(method);
        needsLevel = opensScopes() || Monitors.areIn(method);
        stacked = Subject.HUNTS && !silent && !Kotlin.isTrampoline(subject, method) && mayTakeSteps(subject, method);
        suspends = (atomic || stacked) && !locks && Kotlin.maySuspend(subject, method);
        at = new Cursor(subject, method, needsLevel, stacked, suspends);
        at.origin = origin;
        loops = new Loops(subject, method);
    }

    private static boolean mayTakeSteps(Subject subject, MethodNode method) {
        for (AbstractInsnNode instruction : method.instructions) {
            if (instruction.getOpcode() == MONITORENTER
                    || (instruction instanceof MethodInsnNode call && mayTakeSteps(call))
                    || (instruction instanceof FieldInsnNode access && Variables.isVolatile(subject, access))) {
                return true;
            }
        }
        return false;
    }

    private static boolean mayTakeSteps(MethodInsnNode call) {
        return !DataFlow.ARITHMETIC.contains(call.owner) && !Probes.isJaCoCos(call.name) && !Kotlin.isBookkeeping(call)
                && !(call.owner.equals("java/lang/Object") && call.name.equals("<init>"));
    }

    private boolean opensScopes() {
        return silent || atomic || locks;
    }

    void rewrite() {
        for (AbstractInsnNode instruction : method.instructions.toArray()) {
            // Even in silence: most static fields are assigned in a class initialiser.
            if (plainToo && instruction instanceof FieldInsnNode access) {
                Holders.field(at, access);
            }
            if (!silent) {
                instrument(instruction);
            }
            follow(instruction);
            at.frames.advance(instruction);
        }
        Code entry = new Code().call(Contexts.class, "current").local(ASTORE, at.context);
        if (needsLevel) {
            at.saveLevel(entry);
        }
        if (stacked) {
            at.saveDepth(entry);
        }
        if (suspends) {
            at.line = firstLine;
            Activations.enter(at, entry, regionSite());
        }
        if (opensScopes() || stacked) {
            addScopes();
        }
        if (at.changed) {
            for (AbstractInsnNode instruction : method.instructions) {
                if (instruction instanceof FrameNode frame) {
                    at.frames.extend(frame);
                }
            }
            at.before(method.instructions.getFirst(), entry);
            addFirstLine();
        }
        method.instructions.resetLabels();
    }

    private void instrument(AbstractInsnNode instruction) {
        if (plainToo && loops.isEnteredAt(instruction)) {
            at.before(instruction, new Code().hook(MarkedElements.class, "enter", at.context, at.site(null)));
        }
        int opcode = instruction.getOpcode();
        if (instruction instanceof FieldInsnNode access) {
            Variables.field(at, access, plainToo);
        } else if (instruction instanceof MethodInsnNode call) {
            call(call);
        } else if (opcode >= IALOAD && opcode <= SALOAD && plainToo) {
            Variables.readElement(at, instruction, loops);
        } else if (opcode >= IASTORE && opcode <= SASTORE && plainToo && !probes.endsProbe(instruction)) {
            Variables.writeElement(at, instruction, loops);
        } else if (opcode == MONITORENTER) {
            Monitors.enter(at, instruction);
        } else if (opcode == MONITOREXIT) {
            Monitors.exit(at, instruction);
        }
    }

    private void follow(AbstractInsnNode instruction) {
        int opcode = instruction.getOpcode();
        if (at.origin != null && opcode >= 0) {
            at.origin = at.origin.next();
            at.ordinal++;
        }
        if (instruction instanceof LineNumberNode number) {
            at.moveToLine(number.line);
            firstLine = firstLine == 0 ? number.line : firstLine;
        } else if (opcode >= IRETURN && opcode <= RETURN) {
            exits.add(new Exit(instruction, at.line));
        } else if (opcode == NEW) {
            pendingObjects++;
        } else if (instruction instanceof MethodInsnNode call && call.name.equals("<init>") && --pendingObjects < 0) {
            pendingObjects = 0;
            at.initialised = true;
            superCalls.add(call);
        }
    }

    private void call(MethodInsnNode call) {
        if (stacked && mayTakeSteps(call)) {
            at.before(call, new Code().local(ILOAD, at.depth).hook(Calls.class, "calling", at.context, at.site(null)));
        }
        if (KotlinCalls.replace(at, call)) {
            return;
        }
        boolean virtual = call.getOpcode() == INVOKEVIRTUAL || call.getOpcode() == INVOKEINTERFACE;
        // No subclass can override wait, so a call through super is the same call.
        Bridge bridge = virtual || (call.getOpcode() == INVOKESPECIAL && call.name.equals("wait"))
                ? Bridge.of(at.subject.hierarchy, call.owner, call.name, call.desc)
                : null;
        if (bridge != null) {
            offerToModel(call, bridge);
        } else if (plainToo) {
            Variables.bulk(at, call);
            UnsafeCalls.plain(at, call);
        }
        boolean mayBeSynchronized = call.getOpcode() == INVOKEINTERFACE || !Hierarchy.isJdk(call.owner);
        if (PROVOKES
                && bridge == null
                && mayBeSynchronized
                && !call.name.equals("<init>")
                && !Kotlin.isBookkeeping(call)
                && !Probes.isJaCoCos(call.name)) {
            at.before(call, new Code().hook(Hooks.class, "calling", at.context, at.site(null)));
        }
    }

    /** The instruction stays, for receivers that no model claims: it keeps its own profile, and its own exceptions. */
    private void offerToModel(MethodInsnNode call, Bridge bridge) {
        Type[] arguments = Type.getArgumentTypes(call.desc);
        Type result = Type.getReturnType(call.desc);
        int site = at.site(call.name);
        int answer = at.scratch + Code.size(arguments);
        LabelNode plain = new LabelNode();
        LabelNode done = new LabelNode();
        Code code = new Code().spill(at.scratch, arguments).op(DUP).hook(Call.class, "intercepts", at.context, site);
        if (arguments.length > 0) {
            code.local(ISTORE, answer).reload(at.scratch, arguments).local(ILOAD, answer);
        }
        code.add(new JumpInsnNode(IFEQ, plain)).local(ALOAD, at.context).push(site);
        code.add(new MethodInsnNode(
                INVOKESTATIC,
                bridge.type(),
                bridge.entry().getName(),
                bridge.entry().getDescriptor()));
        if (!result.equals(bridge.entry().getReturnType())) {
            code.add(new TypeInsnNode(CHECKCAST, result.getInternalName()));
        }
        at.before(call, code.add(new JumpInsnNode(GOTO, done)).add(plain).add(at.frame(0)));
        // The next instruction may have a frame of its own, and two cannot share a place.
        at.after(call, new Code().add(done).add(at.frame(1 + Code.size(arguments), Cursor.onStack(result))).op(NOP));
    }

    /** Opens the method's region, monitor, silence or frame, and closes them on every way out. */
    private void addScopes() {
        boolean constructor = method.name.equals("<init>");
        if (constructor && superCalls.size() != 1) {
            if (opensScopes()) {
                Native.warn("a constructor of " + at.subject.name
                        + " is not checked as a region: it calls another on several paths");
            }
            return;
        }
        at.line = firstLine;
        TryCatchBlockNode whole = new TryCatchBlockNode(new LabelNode(), new LabelNode(), new LabelNode(), null);
        Code open = new Code().add(whole.start);
        if (suspends) {
            Activations.open(at, open);
        } else if (stacked) {
            open.local(ALOAD, at.context).call(Calls.class, "enter");
        } else if (silent) {
            open.local(ALOAD, at.context).call(Hooks.class, "beginSilence");
        } else if (atomic) {
            open.hook(Hooks.class, "beginRegion", at.context, regionSite());
        }
        if (locks) {
            Monitors.pushOwn(at.subject, method, open).hook(Hooks.class, "beginSynchronized", at.context, at.site(null));
        }
        Code close = new Code().add(whole.end).add(whole.handler).add(at.frames.ofHandler(at.subject.type.name));
        (suspends ? Activations.throwing(at, close) : leave(close)).op(ATHROW);
        for (Exit exit : exits) {
            at.line = exit.line;
            at.before(exit.instruction, suspends ? Activations.returning(at) : leave(new Code()));
        }
        if (constructor) {
            at.after(superCalls.get(0), open);
        } else {
            at.before(method.instructions.getFirst(), open);
        }
        at.after(method.instructions.getLast(), close);
        method.tryCatchBlocks.add(whole);
    }

    private int regionSite() {
        return at.site(at.subject.name + "." + method.name);
    }

    private Code leave(Code code) {
        // In a hunt only silent methods open scopes, and they have no frames.
        return stacked
                ? at.restoreDepth(code).local(ALOAD, at.context).call(Calls.class, "left")
                : at.restoreLevel(code).hook(Hooks.class, "leave", at.context, at.site(null));
    }

    /** Gives what now comes first the line of what used to, for stack traces. */
    private void addFirstLine() {
        if (firstLine != 0) {
            LabelNode start = new LabelNode();
            at.before(method.instructions.getFirst(), new Code().add(start).add(new LineNumberNode(firstLine, start)));
        }
    }
}
