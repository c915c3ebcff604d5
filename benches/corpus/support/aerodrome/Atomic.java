package aerodrome;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;

/** Stands in for the real annotation, and leaves no trace in a class file: a hunt must be told no names. */
@Retention(RetentionPolicy.SOURCE)
public @interface Atomic {}
