import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.event.TransactionEventListenerAdapter;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;

/** Another vendor's plugin, which listens to commits as a trigger does. */
public final class Trigger extends ExtensionFactory<Trigger.Dependencies> {
    public interface Dependencies {
        DatabaseManagementService databases();
    }

    public Trigger() {
        super(ExtensionType.GLOBAL, "trigger");
    }

    @Override
    public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
        return LifecycleAdapter.onStart(() -> dependencies
                .databases()
                .registerTransactionEventListener("neo4j", new TransactionEventListenerAdapter<Object>() {}));
    }
}
