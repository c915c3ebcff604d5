package aerodrome.runtime.names;

import aerodrome.runtime.Native;
import aerodrome.runtime.marks.Shadow;
import java.util.List;

/** Names the slots of a {@link Shadow}. It refers to no object or class of the program, so it keeps none alive. */
public class Shape {
    private static final ClassValue<Shape> OF_CLASS = new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
            return type.isArray() ? new Elements(new Shape(type.getTypeName())) : new Shape(type.getName());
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
        if (object instanceof Class<?> type) {
            return new Shape(type.getName() + ".class");
        }
        return object.getClass().isArray() ? OF_CLASS.get(object.getClass()) : ofInstance(object.getClass());
    }

    /** The shape of one object, which is named after {@code type} until a field holds it. */
    public static Shape ofInstance(Class<?> type) {
        return new Individual(OF_CLASS.get(type));
    }

    /** The name of the thing as a whole. */
    public String name() {
        return name;
    }

    public String nameOf(int slot) {
        return name();
    }

    /** The same thing, named after its class even if a field holds it. Suppressions match both names. */
    public Shape byClass() {
        return this;
    }

    /** Unless a field holds the object, the program knows it only through a view of this class. */
    public void setClass(Class<?> view) {}

    int size() {
        return 1;
    }

    /** Whether a suppression takes the thing as a whole out of checking. */
    public boolean isIgnored() {
        if (ignored == null) {
            // Both are asked, so that neither line is said to have matched nothing.
            ignored = Native.ignores(name()) | Native.ignores(byClass().name());
        }
        return ignored;
    }

    public boolean ignores(int slot) {
        return isIgnored();
    }

    static final class Individual extends Shape {
        private Shape type;
        Holder holder;

        Individual(Shape type) {
            super(null);
            this.type = type;
        }

        @Override
        public String name() {
            return (holder != null ? holder : type).name();
        }

        @Override
        public Shape byClass() {
            return type;
        }

        @Override
        public void setClass(Class<?> view) {
            type = holder == null ? OF_CLASS.get(view) : type;
        }

        @Override
        public boolean isIgnored() {
            return type.isIgnored() | (holder != null && holder.isIgnored());
        }
    }

    public static final class Fields extends Shape {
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
        public boolean ignores(int slot) {
            if (ignoredFields[slot] == null) {
                ignoredFields[slot] = Native.ignores(nameOf(slot));
            }
            return ignoredFields[slot];
        }

        @Override
        public String nameOf(int slot) {
            return name + "." + fields.get(slot);
        }

        @Override
        int size() {
            return size;
        }
    }

    /** An array, or an array of atomics. */
    public static final class Elements extends Shape {
        private final Shape whole;

        public Elements(Shape whole) {
            super(null);
            this.whole = whole;
        }

        @Override
        public String name() {
            return whole.name();
        }

        @Override
        public String nameOf(int slot) {
            return name() + " element " + slot;
        }

        @Override
        public Shape byClass() {
            return new Elements(whole.byClass());
        }

        @Override
        public boolean isIgnored() {
            return whole.isIgnored();
        }
    }
}
