package aerodrome.runtime.model;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.hooks.Offsets;
import aerodrome.runtime.names.Variable;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;
import java.lang.invoke.VarHandle;

/** Field updaters and {@link VarHandle}s: they reach the same variables as ordinary instructions do. */
abstract class Handles extends Atomics {
    @Override
    boolean intercepts(Verb verb, Object receiver, Context context, int site) {
        // The bridge erases the types of the call.
        return !(receiver instanceof VarHandle handle && handle.hasInvokeExactBehavior());
    }

    @Override
    boolean seesEveryAccess() {
        return false;
    }

    static final class OfField extends Handles {
        private final long declarer;
        private final long offset;

        /** The handle, of class {@code type}, says in two of its fields whose field it reaches and where that is. */
        OfField(Class<?> type, String declarer, String offset) {
            this.declarer = Memory.offset(type, declarer);
            this.offset = Memory.offset(type, offset);
        }

        private Class<?> declarer(Object handle) {
            return (Class<?>) Memory.reference(handle, declarer);
        }

        private Variable variable(Object handle) {
            Guard guard = Shadow.findOrMake(handle).guard();
            if (guard.state() == null) {
                Variable variable = Offsets.instanceField(declarer(handle), Memory.number(handle, offset));
                guard.initState(variable != null ? variable : this);
            }
            return guard.state() instanceof Variable variable ? variable : null;
        }

        @Override
        Shadow shadow(Call call) {
            Variable variable = variable(call.receiver);
            boolean fits = variable != null
                    && call.arguments.length > 0
                    && declarer(call.receiver).isInstance(call.arguments[0]);
            return fits ? variable.findOrMake(call.arguments[0]) : null;
        }

        @Override
        int slot(Call call) {
            return variable(call.receiver).slot();
        }
    }

    static final class OfStatic extends Handles {
        /** Where a handle keeps the class of its field, and the field's offset in that. */
        private record Place(long base, long offset) {}

        private static final ClassValue<Place> PLACES = new ClassValue<>() {
            @Override
            protected Place computeValue(Class<?> type) {
                return new Place(
                        Memory.offset(Memory.field(type, "base")), Memory.offset(Memory.field(type, "fieldOffset")));
            }
        };

        /** Newer JDKs wrap a handle that is made before its class is initialised. 0 for one that is not wrapped. */
        private final long target;

        OfStatic(Class<?> type, boolean wraps) {
            target = wraps ? Memory.offset(type, "target") : 0;
        }

        private Object unwrap(Object handle) {
            return target == 0 ? handle : Memory.reference(handle, target);
        }

        @Override
        Shadow shadow(Call call) {
            Object handle = unwrap(call.receiver);
            Place place = PLACES.get(handle.getClass());
            return Offsets.shadowAt(Memory.reference(handle, place.base), Memory.number(handle, place.offset));
        }

        @Override
        int slot(Call call) {
            Object handle = unwrap(call.receiver);
            Place place = PLACES.get(handle.getClass());
            return Offsets.slotAt(Memory.reference(handle, place.base), Memory.number(handle, place.offset));
        }
    }

    static final class OfElement extends Handles {
        @Override
        Shadow shadow(Call call) {
            Object[] arguments = call.arguments;
            boolean fits = arguments.length > 1 && arguments[0] != null && arguments[1] instanceof Integer;
            return fits ? Shadow.findOrMake(arguments[0]) : null;
        }

        @Override
        int slot(Call call) {
            return (Integer) call.arguments[1];
        }
    }
}
