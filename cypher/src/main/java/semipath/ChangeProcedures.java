package semipath;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.procedure.Admin;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** How the service follows the database. */
public final class ChangeProcedures {
    /** See {@link semipath.changes.ChangeLog#read}. */
    public record Changes(String epoch, long position, boolean complete, List<Map<String, Object>> changes) {}

    /** Null where the log cannot vouch for the database. */
    public record Stamp(String stamp) {}

    @Context
    public GraphDatabaseService database;

    // The log shows values whatever the caller's privileges on the graph are.
    @Admin
    @Procedure(name = "semipath.internal.changes", mode = Mode.READ)
    @Description("For the Semipath service alone: what was committed after a position.")
    public Stream<Changes> changes(@Name("epoch") String epoch, @Name("since") long since) {
        var reading = Plugin.of(database).listener.read(epoch, since);
        return Stream.of(new Changes(reading.epoch(), reading.position(), reading.complete(), reading.changes()));
    }

    @Admin
    @Procedure(name = "semipath.internal.awaitCommit", mode = Mode.READ)
    @Description("For the Semipath service alone: waits briefly for a commit after a position.")
    public Stream<Stamp> awaitCommit(
            @Name("epoch") String epoch, @Name("since") long since, @Name("millis") long millis) {
        return Stream.of(new Stamp(Plugin.of(database).listener.awaitCommit(epoch, since, millis)));
    }
}
