package aerodrome.runtime;

import java.util.List;

/** Names the slots of a {@link Shadow}. It refers to no object or class of the program, so it keeps none alive. */
public class Shape {
    private static final ClassValue<Shape> OF_CLASS = new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
            return type.isArray() ? new Elements(type.getTypeName()) : new Shape(type.getName());
        }
    };

    final String name;
    private Boolean ignored;

    /** The shape of something that is read and written as a whole. */
    public Shape(String name) {
        this.name = name;
    }

    /** The shape of an object that has no shadow field. */
    public static Shape of(Object object) {
        return object instanceof Class<?> type ? new Shape(type.getName() + ".class") : OF_CLASS.get(object.getClass());
    }

    /** The name of the thing as a whole. */
    public String name() {
        return name;
    }

    protected String nameOf(int slot) {
        return name();
    }

    int size() {
        return 1;
    }

    /** Whether a suppression takes the thing as a whole out of checking. */
    final boolean isIgnored() {
        if (ignored == null) {
            ignored = Native.ignores(name());
        }
        return ignored;
    }

    boolean ignores(int slot) {
        return isIgnored();
    }

    static final class Fields extends Shape {
        private final List<String> fields;
        private final int size;
        private final Boolean[] ignoredFields;

        Fields(String type, List<String> fields) {
            super(type);
            this.fields = fields;
            this.size = fields.size();
            this.ignoredFields = new Boolean[size];
        }

        @Override
        boolean ignores(int slot) {
            if (ignoredFields[slot] == null) {
                ignoredFields[slot] = Native.ignores(nameOf(slot));
            }
            return ignoredFields[slot];
        }

        @Override
        protected String nameOf(int slot) {
            return name + "." + fields.get(slot);
        }

        @Override
        int size() {
            return size;
        }
    }

    /** An array, or an array of atomics. */
    public static final class Elements extends Shape {
        public Elements(String type) {
            super(type);
        }

        @Override
        protected String nameOf(int slot) {
            return name + " element " + slot;
        }
    }
}
