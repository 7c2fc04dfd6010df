package semipath;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;
import semipath.changes.CommitListener;
import semipath.service.CallFailed;
import semipath.service.ServiceClient;

/**
 * What the procedures of one running database share. They look it up by name, since having it
 * injected would need the setting that lifts Neo4j's restrictions on procedures.
 */
final class Plugin extends LifecycleAdapter {
    private static final Map<String, Plugin> RUNNING = new ConcurrentHashMap<>();

    private final String databaseName;
    private final boolean logsChanges;
    final ServiceClient service;
    final CommitListener listener;

    Plugin(String databaseName, ServiceClient service, CommitListener listener, boolean logsChanges) {
        this.databaseName = databaseName;
        this.service = service;
        this.listener = listener;
        this.logsChanges = logsChanges;
    }

    static Plugin of(GraphDatabaseService database) {
        Plugin plugin = RUNNING.get(database.databaseName());
        if (plugin == null) {
            throw new CallFailed(
                    "setup",
                    "The Semipath plugin did not start with this database."
                            + " Put its jar in the server's plugins folder, and restart the server.");
        }
        return plugin;
    }

    @Override
    public void init() {
        // Any listener makes Neo4j copy each commit's data, within the transaction's memory limit.
        if (logsChanges) {
            listener.register();
        }
        RUNNING.put(databaseName, this);
    }

    @Override
    public void shutdown() {
        if (RUNNING.remove(databaseName, this)) {
            listener.unregister();
        }
    }
}
