package aerodrome.runtime.names;

import aerodrome.runtime.Native;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Where the lines of a Kotlin class come from. The compiler numbers inlined code past the end of the file, and explains
 * that in the format of JSR 45: the stratum {@code Kotlin} has its source, and {@code KotlinDebug} its call.
 */
public final class SourceMap {
    /** A line, and the method with the file that has it. */
    public record Position(Site.Method method, int line) {}

    /** {@code count} lines from {@code first} on come from {@code line} on, {@code step} from each. */
    private record Range(int first, int count, int line, int step, String file, boolean library) {}

    private static final SourceMap NONE = new SourceMap();
    /** By name alone, because a stack trace tells no more. */
    private static final Map<String, SourceMap> BY_CLASS = new ConcurrentHashMap<>();

    private final List<Range> sources = new ArrayList<>();
    private final List<Range> calls = new ArrayList<>();

    private SourceMap() {}

    /** Notes the {@code SourceDebugExtension} of a class, which may be null or another language's. */
    public static SourceMap register(String type, String text) {
        if (text == null || !text.contains("\n*S Kotlin\n")) {
            return NONE;
        }
        SourceMap map = new SourceMap();
        try {
            for (String stratum : text.split("\n\\*S ")) {
                if (stratum.startsWith("Kotlin")) {
                    parse(stratum.split("\n"), stratum.startsWith("KotlinDebug") ? map.calls : map.sources);
                }
            }
        } catch (NumberFormatException | IndexOutOfBoundsException malformed) {
            Native.warn("the lines of inlined code in " + type + " may be wrong: its source map cannot be read");
            return NONE;
        }
        BY_CLASS.put(type, map);
        return map;
    }

    public static SourceMap of(String type) {
        return BY_CLASS.getOrDefault(type, NONE);
    }

    /** A file is {@code + id name} and then its class; a range is {@code line#id,repeats:first,step}. */
    private static void parse(String[] lines, List<Range> ranges) {
        Map<String, String> files = new HashMap<>();
        String file = null;
        for (int i = 0; i < lines.length; i++) {
            if (lines[i].startsWith("+ ")) {
                String[] words = lines[i].split(" ", 3);
                String type = lines[++i].replace('.', '/');
                files.put(words[1], type.substring(0, type.lastIndexOf('/') + 1) + words[2]);
            } else if (lines[i].contains(":")) {
                String[] sides = lines[i].split(":");
                String[] input = sides[0].split(",");
                String[] output = sides[1].split(",");
                String[] start = input[0].split("#");
                file = start.length > 1 ? files.get(start[1]) : file;
                int repeats = input.length > 1 ? Integer.parseInt(input[1]) : 1;
                int step = output.length > 1 ? Integer.parseInt(output[1]) : 1;
                boolean library = file != null && Site.Method.isKotlins(file.replace('/', '.'));
                ranges.add(new Range(
                        Integer.parseInt(output[0]), repeats * step, Integer.parseInt(start[0]), step, file, library));
            }
        }
    }

    /** The source of a line of {@code method}. Code from Kotlin's own libraries counts as its caller's. */
    public Position locate(Site.Method method, int line) {
        Range range = find(sources, line);
        Range call = range != null && range.library ? find(calls, line) : null;
        range = call != null ? call : range;
        if (range == null || range.file == null) {
            return new Position(method, line);
        }
        return new Position(
                range.file.equals(method.file()) ? method : new Site.Method(method.name(), range.file, range.library),
                range.line + (line - range.first) / range.step);
    }

    private static Range find(List<Range> ranges, int line) {
        for (Range range : ranges) {
            if (line >= range.first && line - range.first < range.count) {
                return range;
            }
        }
        return null;
    }
}
