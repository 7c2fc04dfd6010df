package semipath.changes;

import java.util.List;

/** The changes of one transaction, about how much memory they hold, and whether it changed memos besides. */
record Commit(List<Change> changes, long bytes, boolean touchesMemos) {
    /** Stands for a commit that could not be read: anything may have changed. */
    static final Commit OPAQUE = new Commit(null, 128, true);

    boolean isOpaque() {
        return changes == null;
    }

    boolean isEmpty() {
        return changes != null && changes.isEmpty();
    }
}
