package semipath;

import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;

/** What the procedures yield. {@code details} holds the fields of the service's answer that have no column. */
public final class Rows {
    private Rows() {}

    public record Pair(Node source, Node target, Object value, Map<String, Object> details) {}

    /** It has either a node or a relationship. */
    public record Element(Node node, Relationship relationship, Object value, Map<String, Object> details) {}

    public record Walk(
            Path path,
            List<Relationship> relationships,
            List<Object> running,
            Object value,
            long rank,
            Map<String, Object> details) {}

    public record Value(Object value, Map<String, Object> details) {}

    public record Probability(double probability, String method, List<Object> interval, Map<String, Object> details) {}

    public record Fact(String relation, List<Object> tuple, Object value, Map<String, Object> details) {}

    public record Semiring(String name, String summary, Object laws, Object parameters, Map<String, Object> details) {}
}
