package semipath.service;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.lang.reflect.Array;
import java.util.Map;
import org.neo4j.graphdb.Entity;

/** Cypher's values as the service reads them. */
final class Json {
    static final ObjectMapper MAPPER = new ObjectMapper().enable(DeserializationFeature.USE_LONG_FOR_INTS);

    private Json() {}

    /** A node or a relationship becomes its selector. An infinity is written as text. */
    static JsonNode of(Object value) {
        if (value == null || value instanceof String || value instanceof Number || value instanceof Boolean) {
            return value == null ? MAPPER.nullNode() : MAPPER.valueToTree(value);
        }
        if (value instanceof Entity entity) {
            return MAPPER.createObjectNode().put("element_id", entity.getElementId());
        }
        if (value instanceof Map<?, ?> map) {
            ObjectNode fields = MAPPER.createObjectNode();
            map.forEach((name, field) -> fields.set(name.toString(), of(field)));
            return fields;
        }
        ArrayNode items = MAPPER.createArrayNode();
        if (value instanceof Iterable<?> list) {
            list.forEach(item -> items.add(of(item)));
        } else if (value.getClass().isArray()) {
            for (int index = 0; index < Array.getLength(value); index++) {
                items.add(of(Array.get(value, index)));
            }
        } else {
            throw new CallFailed(
                    "invalid_request",
                    "The value " + value + " cannot be part of a request. Give text, numbers,"
                            + " booleans, lists, maps, nodes or relationships.");
        }
        return items;
    }
}
