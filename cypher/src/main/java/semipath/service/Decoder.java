package semipath.service;

import com.fasterxml.jackson.databind.JsonNode;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * JSON as Cypher's own values. The service writes infinities and integers beyond 2^53 as text, so
 * what a text means depends on whether the semiring's values hold texts of the user's.
 */
public enum Decoder {
    /** Every text stays text. */
    PLAIN,
    /** A text that spells an infinity is one. */
    LEVELS,
    /** So is a text that spells a large integer, if Cypher's 64 bits hold it. */
    NUMBERS;

    private static final Set<String> OVER_TEXTS = Set.of("subsets", "posbool", "sorp", "polynomial", "language");
    private static final Set<String> NAMES = Set.of("id", "type", "tuple", "relation");
    private static final Pattern LARGE_INTEGER = Pattern.compile("-?[1-9][0-9]{15,18}");

    public static Decoder ofValuesIn(JsonNode request) {
        JsonNode semiring = request.path("semiring");
        String name = (semiring.isObject() ? semiring.path("name") : semiring).asText();
        return OVER_TEXTS.contains(name) ? PLAIN : semiring.hasNonNull("levels") ? LEVELS : NUMBERS;
    }

    public Object value(JsonNode json) {
        return switch (json.getNodeType()) {
            case ARRAY -> list(json);
            case OBJECT -> map(json);
            case STRING -> text(json.textValue());
            case NUMBER -> json.numberValue();
            case BOOLEAN -> json.booleanValue();
            default -> null;
        };
    }

    public List<Object> list(JsonNode json) {
        List<Object> items = new ArrayList<>(json.size());
        json.forEach(item -> items.add(value(item)));
        return items;
    }

    public Object field(String name, JsonNode json) {
        return (NAMES.contains(name) ? PLAIN : name.equals("coefficient") ? NUMBERS : this).value(json);
    }

    private Map<String, Object> map(JsonNode json) {
        Map<String, Object> fields = new LinkedHashMap<>();
        json.properties().forEach(entry -> fields.put(entry.getKey(), field(entry.getKey(), entry.getValue())));
        return fields;
    }

    private Object text(String text) {
        if (this != PLAIN && (text.equals("Infinity") || text.equals("-Infinity"))) {
            return Double.valueOf(text);
        }
        if (this == NUMBERS && LARGE_INTEGER.matcher(text).matches() && new BigInteger(text).bitLength() < Long.SIZE) {
            return Long.valueOf(text);
        }
        return text;
    }
}
