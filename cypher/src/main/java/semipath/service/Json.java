package semipath.service;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.lang.reflect.Array;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetTime;
import java.time.ZonedDateTime;
import java.time.temporal.TemporalAmount;
import java.util.Map;
import java.util.UUID;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.spatial.Point;

/** Cypher's values as the service reads them. */
final class Json {
    static final ObjectMapper MAPPER = new ObjectMapper().enable(DeserializationFeature.USE_LONG_FOR_INTS);

    private static final Map<Class<?>, String> TEMPORAL_TAGS = Map.of(
            LocalDate.class, "$date",
            LocalTime.class, "$localtime",
            OffsetTime.class, "$time",
            LocalDateTime.class, "$localdatetime",
            ZonedDateTime.class, "$datetime",
            TemporalAmount.class, "$duration");

    private Json() {}

    /** A node or a relationship becomes its selector. An infinity is written as text. */
    static JsonNode of(Object value) {
        return of(value, false);
    }

    /** Within `parameters`, what JSON has no form for is an object that names its kind. */
    private static JsonNode of(Object value, boolean isParameter) {
        JsonNode tagged = isParameter ? tagged(value) : null;
        if (tagged != null) {
            return tagged;
        }
        if (value == null || value instanceof String || value instanceof Number || value instanceof Boolean) {
            return value == null ? MAPPER.nullNode() : MAPPER.valueToTree(value);
        }
        if (value instanceof UUID) {
            return MAPPER.valueToTree(value.toString());
        }
        if (value instanceof Entity entity) {
            return MAPPER.createObjectNode().put("element_id", entity.getElementId());
        }
        if (value instanceof Map<?, ?> map) {
            ObjectNode fields = MAPPER.createObjectNode();
            map.forEach(
                    (name, field) -> fields.set(name.toString(), of(field, isParameter || name.equals("parameters"))));
            return fields;
        }
        ArrayNode items = MAPPER.createArrayNode();
        if (value instanceof Iterable<?> list) {
            list.forEach(item -> items.add(of(item, isParameter)));
        } else if (value.getClass().isArray()) {
            for (int index = 0; index < Array.getLength(value); index++) {
                items.add(of(Array.get(value, index), isParameter));
            }
        } else {
            throw new CallFailed(
                    "invalid_request",
                    "The value " + value + " cannot be part of a request. Give text, numbers,"
                            + " booleans, lists, maps, nodes or relationships, or pass it among the `parameters`.");
        }
        return items;
    }

    /** Null for a value that needs no tag. */
    private static JsonNode tagged(Object value) {
        if (value instanceof Point point) {
            ObjectNode fields =
                    MAPPER.createObjectNode().put("srid", point.getCRS().getCode());
            double[] coordinates = point.getCoordinate().getCoordinate();
            for (int axis = 0; axis < coordinates.length; axis++) {
                fields.put("xyz".substring(axis, axis + 1), coordinates[axis]);
            }
            return MAPPER.createObjectNode().set("$point", fields);
        }
        if (value instanceof Double number && !Double.isFinite(number)) {
            return MAPPER.createObjectNode().put("$float", number.toString());
        }
        for (var tag : TEMPORAL_TAGS.entrySet()) {
            if (tag.getKey().isInstance(value)) {
                return MAPPER.createObjectNode().put(tag.getValue(), value.toString());
            }
        }
        return null;
    }
}
