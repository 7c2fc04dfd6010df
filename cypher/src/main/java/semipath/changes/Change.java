package semipath.changes;

import java.util.HashMap;
import java.util.Map;

/** What one commit did to one entity. A removed property is null, and a removed label false. */
record Change(
        String action,
        long id,
        String elementId,
        Ends ends,
        Map<String, Boolean> labels,
        Map<String, Object> properties) {

    /** What only a relationship has. */
    record Ends(String type, long start, long end) {}

    Change(String action, long id, String elementId, Ends ends) {
        this(action, id, elementId, ends, new HashMap<>(2), new HashMap<>(2));
    }

    Map<String, Object> toMap() {
        Map<String, Object> fields = new HashMap<>();
        fields.put("entity", ends == null ? "node" : "relationship");
        fields.put("action", action);
        fields.put("id", id);
        fields.put("element_id", elementId);
        fields.put("properties", properties);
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
