package semipath.changes;

import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListener;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.internal.event.GlobalTransactionEventListeners;

/** Keeps the change log of one database. Its state for a transaction is that commit's position. */
public final class CommitListener implements TransactionEventListener<Long> {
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
        return registered && isStandalone() && listensAlone() ? log.read(epoch, since) : ChangeLog.Reading.UNKNOWN;
    }

    @Override
    public Long beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService service) {
        Commit commit = listensAlone() ? CommitReader.read(data) : Commit.OPAQUE;
        return commit.isEmpty() ? null : log.begin(commit);
    }

    @Override
    public void afterCommit(TransactionData data, Long position, GraphDatabaseService service) {
        if (position != null) {
            log.end(position, true);
        }
    }

    @Override
    public void afterRollback(TransactionData data, Long position, GraphDatabaseService service) {
        if (position != null) {
            log.end(position, false);
        }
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
