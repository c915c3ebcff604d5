package aerodrome.runtime.model;

import aerodrome.runtime.Accesses;
import aerodrome.runtime.Shadow;
import aerodrome.runtime.Strand;
import java.util.Map;
import jdk.internal.vm.annotation.Hidden;

/** Thread-safe maps and sets: each key is a variable, so that different keys do not conflict. */
final class Keyed extends Ordered<Keyed.Verb> {
    enum Verb {
        GET,
        PUT,
        PUT_IF_ABSENT,
        REPLACE,
        ADD_OR_REMOVE,
        COMPUTE,
        COMPUTE_IF_ABSENT,
        /** Depends on which keys there are. */
        COUNT,
        /** Depends on their values too. */
        SCAN,
        VIEW,
        /** Changes keys that it does not name. */
        BULK,
        CLEAR
    }

    Keyed(Exclusion exclusion, boolean set) {
        super(exclusion);
        define(Verb.SCAN, "contains containsValue toArray firstEntry lastEntry");
        define(Verb.GET, set ? "contains" : "get getOrDefault containsKey");
        define(Verb.PUT, "put");
        define(Verb.PUT_IF_ABSENT, "putIfAbsent");
        define(Verb.REPLACE, "replace");
        define(Verb.ADD_OR_REMOVE, "add remove");
        define(Verb.COMPUTE, "compute computeIfPresent merge");
        define(Verb.COMPUTE_IF_ABSENT, "computeIfAbsent");
        define(Verb.COUNT, "size isEmpty mappingCount first last firstKey lastKey");
        define(Verb.VIEW, Methods.VIEWS);
        define(Verb.BULK, "putAll addAll removeAll retainAll removeIf pollFirst pollLast pollFirstEntry pollLastEntry");
        define(Verb.CLEAR, "clear");
    }

    @Override
    boolean intercepts(Verb verb, Object receiver, Strand strand, int site) {
        if (verb == Verb.VIEW) {
            scan(Entries.of(receiver, Shadow.findOrMake(receiver), false), strand, site);
        }
        return verb != Verb.VIEW;
    }

    private static void scan(Entries entries, Strand strand, int site) {
        entries.size.access(strand, false, site);
        entries.values.access(strand, false, site);
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        boolean present = (verb == Verb.COMPUTE || verb == Verb.COMPUTE_IF_ABSENT) && isPresent(call);
        Object result = call.proceed();
        boolean yes = call.succeeded(result);
        Entries entries = Entries.of(call.receiver, shadow, false);
        switch (verb) {
            case GET -> touch(call, shadow, entries, false, false);
            case PUT -> touch(call, shadow, entries, true, !yes);
            case PUT_IF_ABSENT -> touch(call, shadow, entries, !yes, true);
            case REPLACE -> touch(call, shadow, entries, yes, false);
            case ADD_OR_REMOVE -> touch(call, shadow, entries, yes, true);
            case COMPUTE -> touch(call, shadow, entries, present || yes, present != yes);
            case COMPUTE_IF_ABSENT -> touch(call, shadow, entries, !present && yes, true);
            case COUNT -> entries.size.access(call.strand, false, call.site);
            case SCAN, VIEW -> scan(entries, call.strand, call.site);
            case BULK -> {
                if (yes) {
                    entries.size.change(call.strand, call.site);
                }
            }
            case CLEAR -> {
                Accesses.report(call.strand, shadow, 0, true, call.site);
                entries.size.change(call.strand, call.site);
            }
        }
        return result;
    }

    private static boolean isPresent(Call call) {
        call.strand.mute();
        try {
            return ((Map<?, ?>) call.receiver).containsKey(call.arguments[0]);
        } catch (RuntimeException badKey) {
            // The call itself is about to say so.
            return false;
        } finally {
            call.strand.unmute();
        }
    }

    private static void touch(Call call, Shadow whole, Entries entries, boolean write, boolean resizes) {
        Strand strand = call.strand;
        // Only `clear` writes the whole.
        Accesses.report(strand, whole, 0, false, call.site);
        if (write) {
            (resizes ? entries.size : entries.values).change(strand, call.site);
        }
        Shadow entry = entries.shadowOf(call.arguments[0], strand, strand.isRecording());
        if (entry != null) {
            Accesses.report(strand, entry, 0, write, call.site);
        }
    }
}
