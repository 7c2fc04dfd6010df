package semipath;

import org.neo4j.configuration.Config;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.internal.event.GlobalTransactionEventListeners;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;
import semipath.changes.CommitListener;

/** Gives each database a {@link Plugin} as it starts. */
public final class PluginFactory extends ExtensionFactory<PluginFactory.Dependencies> {
    /** What Neo4j supplies. */
    public interface Dependencies {
        Config config();

        GraphDatabaseAPI database();

        GlobalTransactionEventListeners listeners();
    }

    /** Neo4j's service loader calls this. */
    public PluginFactory() {
        super(ExtensionType.DATABASE, "semipath");
    }

    @Override
    public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
        GraphDatabaseAPI database = dependencies.database();
        if (database.databaseName().equals("system")) {
            return new LifecycleAdapter();
        }
        return new Plugin(
                database.databaseName(),
                PluginSettings.client(dependencies.config()),
                new CommitListener(database, dependencies.listeners()),
                PluginSettings.logsChanges(dependencies.config()));
    }
}
