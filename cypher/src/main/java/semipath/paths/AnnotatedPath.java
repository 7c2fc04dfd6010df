package semipath.paths;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.RelationshipType;

/** A walk over real nodes, whose relationships also show their value, the running value and the rank. */
public final class AnnotatedPath implements Path {
    private final List<Node> nodes = new ArrayList<>();
    private final List<Relationship> steps = new ArrayList<>();
    private final long rank;

    public AnnotatedPath(Node start, long rank) {
        nodes.add(start);
        this.rank = rank;
    }

    /** A relationship that no graph holds, for the step from this walk's end to {@code next}. */
    public Relationship imagined(String type, Node next, boolean reversed) {
        return new AnnotatedRelationship(
                reversed ? next : endNode(),
                reversed ? endNode() : next,
                RelationshipType.withName(type),
                Map.of("added", true));
    }

    public void extend(StoredRelationship stored, Object value, Object running) {
        Map<String, Object> annotations = new HashMap<>();
        annotations.put("value", value);
        annotations.put("running", running);
        annotations.put("rank", rank);
        steps.add(new AnnotatedRelationship(stored, annotations));
        nodes.add(stored.real().getOtherNode(endNode()));
    }

    @Override
    public Node startNode() {
        return nodes.get(0);
    }

    @Override
    public Node endNode() {
        return nodes.get(nodes.size() - 1);
    }

    @Override
    public Relationship lastRelationship() {
        return steps.isEmpty() ? null : steps.get(steps.size() - 1);
    }

    @Override
    public Iterable<Relationship> relationships() {
        return steps;
    }

    @Override
    public Iterable<Relationship> reverseRelationships() {
        return reversed(steps);
    }

    @Override
    public Iterable<Node> nodes() {
        return nodes;
    }

    @Override
    public Iterable<Node> reverseNodes() {
        return reversed(nodes);
    }

    @Override
    public int length() {
        return steps.size();
    }

    @Override
    public Iterator<Entity> iterator() {
        List<Entity> entities = new ArrayList<>(List.of(startNode()));
        for (int step = 0; step < steps.size(); step++) {
            entities.add(steps.get(step));
            entities.add(nodes.get(step + 1));
        }
        return entities.iterator();
    }

    private static <T> List<T> reversed(List<T> items) {
        List<T> copy = new ArrayList<>(items);
        Collections.reverse(copy);
        return copy;
    }
}
