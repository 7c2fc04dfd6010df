package semipath.changes;

import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListener;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.internal.event.GlobalTransactionEventListeners;

/** Keeps the change log of one database. */
public final class CommitListener implements TransactionEventListener<CommitListener.Begun> {
    /** A commit under way. One that changes memos alone has no position. */
    public record Begun(Long position, boolean touchesMemos, String writer) {}

    private final ChangeLog log = new ChangeLog();
    private final GraphDatabaseAPI database;
    private final GlobalTransactionEventListeners listeners;
    private volatile boolean registered;

    public CommitListener(GraphDatabaseAPI database, GlobalTransactionEventListeners listeners) {
        this.database = database;
        this.listeners = listeners;
    }

    public void register() {
        listeners.registerTransactionEventListener(database.databaseName(), this);
        registered = true;
    }

    public void unregister() {
        if (registered) {
            registered = false;
            listeners.unregisterTransactionEventListener(database.databaseName(), this);
        }
    }

    public ChangeLog.Reading read(String epoch, long since) {
        return seesAll() ? log.read(epoch, since) : ChangeLog.Reading.UNKNOWN;
    }

    /** Null where the log cannot vouch for the database. */
    public String stamp() {
        return seesAll() ? log.stamp() : null;
    }

    /** The stamp, once it is past {@code since} or the time is over. */
    public String awaitCommit(String epoch, long since, long millis) {
        return seesAll() ? log.awaitCommit(epoch, since, millis) : null;
    }

    @Override
    public Begun beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService service) {
        Commit commit = listensAlone() ? CommitReader.read(data) : Commit.OPAQUE;
        String writer = commit.touchesMemos() ? CommitReader.writer(data) : null;
        return new Begun(commit.isEmpty() ? null : log.begin(commit), commit.touchesMemos(), writer);
    }

    @Override
    public void afterCommit(TransactionData data, Begun begun, GraphDatabaseService service) {
        if (begun != null && begun.touchesMemos()) {
            log.countMemos(begun.writer());
        }
        end(begun, true);
    }

    @Override
    public void afterRollback(TransactionData data, Begun begun, GraphDatabaseService service) {
        end(begun, false);
    }

    private void end(Begun begun, boolean committed) {
        if (begun != null && begun.position() != null) {
            log.end(begun.position(), committed);
        }
    }

    private boolean seesAll() {
        return registered && isStandalone() && listensAlone();
    }

    /** Another plugin's listener, such as an APOC trigger, can add writes that no listener is shown. */
    private boolean listensAlone() {
        try {
            for (Object listener : listeners.getDatabaseTransactionEventListeners(database.databaseName())) {
                String name = listener.getClass().getName();
                if (listener != this && !name.startsWith("org.neo4j.") && !name.startsWith("com.neo4j.")) {
                    return false;
                }
            }
            return true;
        } catch (RuntimeException | LinkageError failure) {
            return false;
        }
    }

    /** In a cluster, commits arrive from other members without passing any listener. */
    private boolean isStandalone() {
        try {
            // By name, so that the call does not depend on the package of its result.
            return GraphDatabaseAPI.class.getMethod("mode").invoke(database) instanceof Enum<?> mode
                    && mode.name().equals("SINGLE");
        } catch (ReflectiveOperationException failure) {
            return false;
        }
    }
}
