package semipath.changes;

import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.TimeUnit;

/**
 * The latest commits of one database, in bounded memory.
 *
 * <p>A commit takes its position while it holds its locks and before anyone can see it. So commits
 * that touch the same entity stand in their true order, and whatever a reader has seen in the
 * database stands at or before the position that it is given next.
 */
public final class ChangeLog {
    private static final long MOST_BYTES = 32 << 20;
    private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(2);

    /** The answer of {@link #read}. Without an epoch, the log cannot vouch for the database now. */
    public record Reading(String epoch, long position, boolean complete, List<Map<String, Object>> changes) {
        static final Reading UNKNOWN = new Reading(null, 0, false, List.of());
    }

    private final String epoch = UUID.randomUUID().toString();
    private final NavigableMap<Long, Commit> commits = new TreeMap<>();
    private final NavigableMap<Long, Long> inFlightSince = new TreeMap<>();
    private long lastPosition;
    private long forgottenUpTo;
    private long bytes;
    private long memoCommits;
    private long beforeLastWriter;
    private String lastWriter;

    ChangeLog() {}

    synchronized long begin(Commit commit) {
        commits.put(++lastPosition, commit);
        inFlightSince.put(lastPosition, System.nanoTime());
        bytes += commit.bytes();
        while (bytes > MOST_BYTES) {
            forgottenUpTo = commits.firstKey();
            bytes -= commits.remove(forgottenUpTo).bytes();
        }
        return lastPosition;
    }

    /** Waits for a commit after {@code since}. Gives a stamp whose commits are all visible, or else null. */
    synchronized String awaitCommit(String readersEpoch, long since, long millis) {
        long end = System.nanoTime() + Math.min(TimeUnit.MILLISECONDS.toNanos(millis), PATIENCE_NANOS);
        try {
            while (epoch.equals(readersEpoch) && lastPosition <= since && end - System.nanoTime() > 0) {
                TimeUnit.NANOSECONDS.timedWait(this, end - System.nanoTime());
            }
        } catch (InterruptedException interruption) {
            Thread.currentThread().interrupt();
        }
        String stamp = stamp();
        return awaitEndOfAllUpTo(lastPosition) ? stamp : null;
    }

    synchronized void end(long position, boolean committed) {
        if (inFlightSince.remove(position) != null && !committed && commits.containsKey(position)) {
            bytes -= commits.remove(position).bytes();
        }
        notifyAll();
    }

    /** For a commit of memos that is visible. */
    synchronized void countMemos(String writer) {
        if (writer == null || !writer.equals(lastWriter)) {
            beforeLastWriter = memoCommits;
            lastWriter = writer;
        }
        memoCommits++;
    }

    /** A service that has read the log this far knows from it that its snapshot is current. */
    synchronized String stamp() {
        String writer = lastWriter == null ? "nobody" : lastWriter;
        return epoch + " " + lastPosition + " " + memoCommits + " " + beforeLastWriter + " " + writer;
    }

    /**
     * Waits for the commits in flight, then gives all changes after {@code since}. The reading is not
     * complete if the reader's epoch is of an earlier start, or the log does not hold them all. One
     * that is not complete has changes only where summaries stand for all that it lacks.
     */
    public Reading read(String readersEpoch, long since) {
        long position;
        List<Commit> missed;
        synchronized (this) {
            position = lastPosition;
            if (!awaitEndOfAllUpTo(position)) {
                return Reading.UNKNOWN;
            }
            boolean held = epoch.equals(readersEpoch) && forgottenUpTo <= since && since <= position;
            missed = held
                    ? List.copyOf(commits.subMap(since, false, position, true).values())
                    : null;
        }
        if (missed == null || missed.stream().anyMatch(Commit::isOpaque)) {
            return new Reading(epoch, position, false, List.of());
        }
        var changes =
                missed.stream().flatMap(commit -> commit.changes().stream()).toList();
        boolean complete = changes.stream().noneMatch(Change::isSummary);
        return new Reading(
                epoch, position, complete, changes.stream().map(Change::toMap).toList());
    }

    /** The wait is short, since a commit may itself be waiting for a lock of the reader's caller. */
    private boolean awaitEndOfAllUpTo(long position) {
        while (!inFlightSince.isEmpty() && inFlightSince.firstKey() <= position) {
            long left = inFlightSince.firstEntry().getValue() + PATIENCE_NANOS - System.nanoTime();
            if (left <= 0) {
                return false;
            }
            try {
                TimeUnit.NANOSECONDS.timedWait(this, left);
            } catch (InterruptedException interruption) {
                Thread.currentThread().interrupt();
                return false;
            }
        }
        return true;
    }
}
