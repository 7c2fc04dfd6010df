package semipath.changes;

import java.util.HashMap;
import java.util.Map;

/**
 * What one commit did to one entity. A removed property is null, and a removed label false.
 *
 * <p>A summary stands for all that a large commit did in one way to nodes, or to relationships of one type. It has the
 * ids of the first, and the names of all their labels and properties, with no values.
 */
record Change(
        String action,
        long id,
        String elementId,
        Ends ends,
        Map<String, Boolean> labels,
        Map<String, Object> properties,
        boolean isSummary) {

    /** What only a relationship has. */
    record Ends(String type, long start, long end) {}

    Change(String action, long id, String elementId, Ends ends, boolean isSummary) {
        this(action, id, elementId, ends, new HashMap<>(2), new HashMap<>(2), isSummary);
    }

    Map<String, Object> toMap() {
        Map<String, Object> fields = new HashMap<>();
        fields.put("entity", ends == null ? "node" : "relationship");
        fields.put("action", action);
        fields.put("id", id);
        fields.put("element_id", elementId);
        fields.put("properties", properties);
        if (isSummary) {
            fields.put("summary", true);
        }
        if (ends == null) {
            fields.put("labels", labels);
        } else {
            fields.put("type", ends.type());
            fields.put("start", ends.start());
            fields.put("end", ends.end());
        }
        return fields;
    }
}
