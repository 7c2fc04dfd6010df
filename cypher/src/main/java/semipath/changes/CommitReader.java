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
import java.util.stream.StreamSupport;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.event.TransactionData;

/** Copies a transaction's changes out of Neo4j, memos aside. Of a large one it keeps only summaries. */
@SuppressWarnings("removal") // The service's arrays hold numeric ids.
final class CommitReader {
    private static final String MEMO_TYPE = "PROVENANCE";
    private static final Pattern WRITER = Pattern.compile("[0-9a-f]{16}");
    private static final int MOST_CHANGES = 10_000;
    private static final long MOST_BYTES = 16 << 20;
    private static final int CHANGE_BYTES = 320;
    private static final int ENTRY_BYTES = 64;

    private final Map<Object, Change> nodes = new LinkedHashMap<>();
    private final Map<Object, Change> relationships = new LinkedHashMap<>();
    private final TransactionData data;
    private final boolean summarises;
    private long[] createdNodes = {};
    private long bytes;
    private boolean touchesMemos;

    private static final class TooLarge extends RuntimeException {
        private static final long serialVersionUID = 1;

        TooLarge() {
            super(null, null, false, false);
        }
    }

    private CommitReader(TransactionData data, boolean summarises) {
        this.data = data;
        this.summarises = summarises;
    }

    static Commit read(TransactionData data) {
        try {
            try {
                return new CommitReader(data, false).readAll();
            } catch (TooLarge large) {
                return new CommitReader(data, true).readAll();
            }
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

    private Commit readAll() {
        if (summarises) {
            createdNodes = StreamSupport.stream(data.createdNodes().spliterator(), false)
                    .mapToLong(Node::getId)
                    .sorted()
                    .toArray();
        }
        readNodes();
        readRelationships();
        return inReplayOrder();
    }

    private void readNodes() {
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

    private void readRelationships() {
        data.deletedRelationships().forEach(relationship -> changeOf(relationship, "delete"));
        data.createdRelationships().forEach(relationship -> changeOf(relationship, "create"));
        data.removedRelationshipProperties()
                .forEach(entry -> set(changeOf(entry.entity(), "update"), entry.key(), null));
        data.assignedRelationshipProperties()
                .forEach(entry -> set(changeOf(entry.entity(), "update"), entry.key(), entry.value()));
    }

    private Change changeOf(Node node, String action) {
        String kind = summarises ? actionOn(node) : action;
        return nodes.computeIfAbsent(summarises ? kind : node.getId(), key -> {
            spend(CHANGE_BYTES);
            return new Change(kind, node.getId(), node.getElementId(), null, summarises);
        });
    }

    /** The labels and properties of a node that comes or goes are no update of the others. */
    private String actionOn(Node node) {
        if (data.isDeleted(node)) {
            return "delete";
        }
        return Arrays.binarySearch(createdNodes, node.getId()) >= 0 ? "create" : "update";
    }

    /** Null for a memo. */
    private Change changeOf(Relationship relationship, String action) {
        Object key = summarises ? action + " " + relationship.getType().name() : relationship.getId();
        return relationships.computeIfAbsent(key, absent -> {
            String type = relationship.getType().name();
            if (type.equals(MEMO_TYPE)) {
                touchesMemos = true;
                return null;
            }
            spend(CHANGE_BYTES);
            var ends = new Change.Ends(type, relationship.getStartNodeId(), relationship.getEndNodeId());
            return new Change(action, relationship.getId(), relationship.getElementId(), ends, summarises);
        });
    }

    /** In a summary, a label is false if any node lost it. */
    private void setLabel(Node node, String label, boolean present) {
        Change change = changeOf(node, "update");
        if (!isDeletion(change) && change.labels().putIfAbsent(label, present) == null) {
            spend(ENTRY_BYTES);
        }
    }

    private void set(Change change, String key, Object value) {
        if (change == null || isDeletion(change)) {
            return;
        }
        Object logged = summarises ? null : logged(value);
        spend(change.properties().containsKey(key) ? 0 : ENTRY_BYTES + bytesOf(logged));
        change.properties().put(key, logged);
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
