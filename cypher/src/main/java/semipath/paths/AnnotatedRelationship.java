package semipath.paths;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.RelationshipType;

/**
 * One step of one walk: a copy of a stored relationship, with more properties. Its id is negative and
 * its own, since Browser draws all relationships that share an id as one.
 */
final class AnnotatedRelationship implements Relationship {
    private static final AtomicLong LAST_ID = new AtomicLong(-1);
    private static final String DISPLACED = "stored_";

    private final long id = LAST_ID.decrementAndGet();
    private final Node start;
    private final Node end;
    private final RelationshipType type;
    private final Map<String, Object> properties;

    AnnotatedRelationship(StoredRelationship stored, Map<String, Object> annotations) {
        this(
                stored.real().getStartNode(),
                stored.real().getEndNode(),
                stored.real().getType(),
                stored.properties());
        annotations.forEach(this::annotate);
    }

    AnnotatedRelationship(Node start, Node end, RelationshipType type, Map<String, Object> properties) {
        this.start = start;
        this.end = end;
        this.type = type;
        this.properties = new HashMap<>(properties);
    }

    /** A stored property of that name is kept, under a longer one. */
    private void annotate(String name, Object value) {
        if (properties.containsKey(name)) {
            annotate(DISPLACED + name, properties.get(name));
        }
        properties.put(name, value);
    }

    @Override
    @SuppressWarnings("removal")
    public long getId() {
        return id;
    }

    @Override
    public String getElementId() {
        return Long.toString(id);
    }

    @Override
    public Node getStartNode() {
        return start;
    }

    @Override
    public Node getEndNode() {
        return end;
    }

    @Override
    public Node getOtherNode(Node node) {
        return node.equals(start) ? end : start;
    }

    @Override
    public Node[] getNodes() {
        return new Node[] {start, end};
    }

    @Override
    public RelationshipType getType() {
        return type;
    }

    @Override
    public boolean isType(RelationshipType other) {
        return type.name().equals(other.name());
    }

    @Override
    public boolean hasProperty(String key) {
        return properties.containsKey(key);
    }

    @Override
    public Object getProperty(String key) {
        if (!hasProperty(key)) {
            throw new NotFoundException("No such property, '" + key + "'.");
        }
        return properties.get(key);
    }

    @Override
    public Object getProperty(String key, Object defaultValue) {
        return properties.getOrDefault(key, defaultValue);
    }

    @Override
    public Iterable<String> getPropertyKeys() {
        return List.copyOf(properties.keySet());
    }

    @Override
    public Map<String, Object> getProperties(String... keys) {
        Map<String, Object> chosen = getAllProperties();
        chosen.keySet().retainAll(List.of(keys));
        return chosen;
    }

    @Override
    public Map<String, Object> getAllProperties() {
        return new HashMap<>(properties);
    }

    @Override
    public void setProperty(String key, Object value) {
        throw readOnly();
    }

    @Override
    public Object removeProperty(String key) {
        throw readOnly();
    }

    @Override
    public void delete() {
        throw readOnly();
    }

    private static UnsupportedOperationException readOnly() {
        return new UnsupportedOperationException("An annotated path is for drawing. Change `relationships` instead.");
    }
}
