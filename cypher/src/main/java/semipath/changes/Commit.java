package semipath.changes;

import java.util.List;

/** The changes of one transaction, and about how much memory they hold. */
record Commit(List<Change> changes, long bytes) {
    /** Stands for a commit that was too large to keep or could not be read: anything may have changed. */
    static final Commit OPAQUE = new Commit(null, 128);

    boolean isOpaque() {
        return changes == null;
    }

    boolean isEmpty() {
        return changes != null && changes.isEmpty();
    }
}
