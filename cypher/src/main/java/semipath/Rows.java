package semipath;

import java.util.List;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;

/** What the procedures yield. */
public final class Rows {
    private Rows() {}

    public record Pair(Node source, Node target, Object value, List<Object> warnings) {}

    public record Walk(
            Path path,
            List<Relationship> relationships,
            List<Object> running,
            Object value,
            long rank,
            List<Object> warnings) {}

    public record Probability(
            double probability, String method, List<Object> interval, List<Object> importance, List<Object> warnings) {}

    public record Fact(String relation, List<Object> tuple, Object value, List<Object> warnings) {}

    public record Semiring(String name, Object description, Object laws, Object parameters) {}
}
