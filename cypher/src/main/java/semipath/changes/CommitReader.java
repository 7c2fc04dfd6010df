package semipath.changes;

import java.lang.reflect.Array;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Pattern;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.event.TransactionData;

/** Copies a transaction's changes out of Neo4j, memos aside. It gives up early on a large one. */
@SuppressWarnings("removal") // The service's arrays hold numeric ids.
final class CommitReader {
    private static final String MEMO_TYPE = "PROVENANCE";
    private static final Pattern WRITER = Pattern.compile("[0-9a-f]{16}");
    private static final int MOST_CHANGES = 10_000;
    private static final long MOST_BYTES = 16 << 20;
    private static final int CHANGE_BYTES = 320;
    private static final int ENTRY_BYTES = 64;

    private final Map<Long, Change> nodes = new LinkedHashMap<>();
    private final Map<Long, Change> relationships = new LinkedHashMap<>();
    private long bytes;
    private boolean touchesMemos;

    private static final class TooLarge extends RuntimeException {
        private static final long serialVersionUID = 1;

        TooLarge() {
            super(null, null, false, false);
        }
    }

    private CommitReader() {}

    static Commit read(TransactionData data) {
        try {
            CommitReader reader = new CommitReader();
            reader.readNodes(data);
            reader.readRelationships(data);
            return reader.inReplayOrder();
        } catch (RuntimeException | LinkageError failure) {
            // Whatever escapes from here fails the user's commit. An opaque one only costs a new pull.
            return Commit.OPAQUE;
        }
    }

    /** The name that a service gives its own commits, else null. */
    static String writer(TransactionData data) {
        try {
            return data.metaData().get("writer") instanceof String name
                            && WRITER.matcher(name).matches()
                    ? name
                    : null;
        } catch (RuntimeException | LinkageError failure) {
            return null;
        }
    }

    private void readNodes(TransactionData data) {
        data.deletedNodes().forEach(node -> changeOf(node, "delete"));
        data.createdNodes().forEach(node -> changeOf(node, "create"));
        data.removedLabels()
                .forEach(entry -> setLabel(entry.node(), entry.label().name(), false));
        data.assignedLabels()
                .forEach(entry -> setLabel(entry.node(), entry.label().name(), true));
        data.removedNodeProperties().forEach(entry -> set(changeOf(entry.entity(), "update"), entry.key(), null));
        data.assignedNodeProperties()
                .forEach(entry -> set(changeOf(entry.entity(), "update"), entry.key(), entry.value()));
    }

    private void readRelationships(TransactionData data) {
        data.deletedRelationships().forEach(relationship -> changeOf(relationship, "delete"));
        data.createdRelationships().forEach(relationship -> changeOf(relationship, "create"));
        data.removedRelationshipProperties()
                .forEach(entry -> set(changeOf(entry.entity(), "update"), entry.key(), null));
        data.assignedRelationshipProperties()
                .forEach(entry -> set(changeOf(entry.entity(), "update"), entry.key(), entry.value()));
    }

    private Change changeOf(Node node, String action) {
        return nodes.computeIfAbsent(node.getId(), id -> {
            spend(CHANGE_BYTES);
            return new Change(action, id, node.getElementId(), null);
        });
    }

    /** Null for a memo. */
    private Change changeOf(Relationship relationship, String action) {
        return relationships.computeIfAbsent(relationship.getId(), id -> {
            String type = relationship.getType().name();
            if (type.equals(MEMO_TYPE)) {
                touchesMemos = true;
                return null;
            }
            spend(CHANGE_BYTES);
            var ends = new Change.Ends(type, relationship.getStartNodeId(), relationship.getEndNodeId());
            return new Change(action, id, relationship.getElementId(), ends);
        });
    }

    private void setLabel(Node node, String label, boolean present) {
        Change change = changeOf(node, "update");
        if (!isDeletion(change)) {
            spend(ENTRY_BYTES);
            change.labels().put(label, present);
        }
    }

    private void set(Change change, String key, Object value) {
        if (change != null && !isDeletion(change)) {
            Object logged = logged(value);
            spend(ENTRY_BYTES + bytesOf(logged));
            change.properties().put(key, logged);
        }
    }

    /** The service reads a UUID as its text, and of a vector only that it is one. */
    private static Object logged(Object value) {
        if (value instanceof ZonedDateTime moment) {
            return fieldsOf(moment);
        }
        if (value instanceof UUID) {
            return value.toString();
        }
        if (value instanceof UUID[] items) {
            return Arrays.stream(items).map(UUID::toString).toArray(String[]::new);
        }
        Object first = value instanceof Object[] items && items.length > 0 ? items[0] : value;
        // By name, since 5.26 has no such class.
        return first != null && first.getClass().getName().endsWith("Vector") ? Map.of("unread", "VECTOR") : value;
    }

    /** Python's driver cannot tell the zone named UTC from the offset Z, which Cypher holds unequal. */
    private static Map<String, Object> fieldsOf(ZonedDateTime moment) {
        return Map.of(
                "second", moment.toEpochSecond(),
                "nanosecond", (long) moment.getNano(),
                "zone", moment.getZone().getId());
    }

    private void spend(long amount) {
        bytes += amount;
        if (bytes > MOST_BYTES || nodes.size() + relationships.size() > MOST_CHANGES) {
            throw new TooLarge();
        }
    }

    private static long bytesOf(Object value) {
        if (value instanceof String text) {
            return 2L * text.length();
        }
        if (value instanceof Object[] items) {
            long total = 0;
            for (Object item : items) {
                total += ENTRY_BYTES + bytesOf(item);
            }
            return total;
        }
        return value != null && value.getClass().isArray() ? 8L * Array.getLength(value) : 0;
    }

    private static boolean isDeletion(Change change) {
        return change.action().equals("delete");
    }

    /** In this order, no relationship ever lacks an end. */
    private Commit inReplayOrder() {
        List<Change> changes = new ArrayList<>(nodes.size() + relationships.size());
        relationships.values().stream().filter(CommitReader::isDeletion).forEach(changes::add);
        changes.addAll(nodes.values());
        relationships.values().stream().filter(change -> !isDeletion(change)).forEach(changes::add);
        return new Commit(changes, bytes, touchesMemos);
    }
}
