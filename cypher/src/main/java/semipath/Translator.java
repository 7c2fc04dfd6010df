package semipath;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;
import semipath.paths.AnnotatedPath;
import semipath.paths.StoredRelationship;
import semipath.service.CallFailed;
import semipath.service.Decoder;

/** Turns the service's answers into rows, with the nodes and relationships of the caller's transaction. */
record Translator(Transaction transaction, Decoder decoder) {
    Stream<Rows.Pair> pairs(JsonNode answer) {
        var shared = details(Map.of(), answer, "results", "value");
        if (answer.has("value")) {
            shared.put("total", decoder.value(answer.path("value")));
        }
        return items(answer.path("results"))
                .map(row -> new Rows.Pair(
                        node(row.path("source")),
                        node(row.path("target")),
                        decoder.value(row.path("value")),
                        details(shared, row, "source", "target", "value")));
    }

    Stream<Rows.Element> elements(JsonNode answer) {
        var shared = details(Map.of(), answer, "results", "value");
        shared.put("total", decoder.value(answer.path("value")));
        return items(answer.path("results")).map(row -> {
            var details = details(shared, row, "node", "relationship", "value");
            Object value = decoder.value(row.path("value"));
            if (row.has("node")) {
                return new Rows.Element(node(row.path("node")), null, value, details);
            }
            // Browser draws a relationship only if the result has its ends too.
            JsonNode entry = row.path("relationship");
            if (entry.has("added")) {
                details.put("source", node(entry.path("source")));
                details.put("target", node(entry.path("target")));
                details.put("added", entry.path("type").asText());
                return new Rows.Element(null, null, value, details);
            }
            Relationship stored = relationship(entry.path("element_id").asText());
            details.put("source", stored.getStartNode());
            details.put("target", stored.getEndNode());
            return new Rows.Element(null, stored, value, details);
        });
    }

    Stream<Rows.Walk> walks(JsonNode answer) {
        var shared = details(Map.of(), answer, "results", "value");
        // Walks share most of their steps, so each relationship is read once.
        Map<String, StoredRelationship> known = new HashMap<>();
        return items(answer.path("results")).flatMap(row -> {
            JsonNode walks = row.path("paths");
            var ofPair = details(shared, row, "source", "target", "value", "paths");
            return IntStream.range(0, walks.size()).mapToObj(index -> walk(walks.get(index), index + 1, ofPair, known));
        });
    }

    Rows.Value value(JsonNode answer) {
        return new Rows.Value(
                decoder.value(answer.path("value")), details(Map.of(), answer, "results", "value", "truncated"));
    }

    Rows.Probability probability(JsonNode answer) {
        return new Rows.Probability(
                answer.required("probability").asDouble(),
                answer.path("method").asText(),
                decoder.list(answer.path("interval")),
                details(Map.of(), answer, "probability", "method", "interval"));
    }

    Stream<Rows.Fact> facts(JsonNode answer) {
        var shared = details(Map.of(), answer, "relations");
        return answer.path("relations").properties().stream().flatMap(relation -> items(relation.getValue())
                .map(row -> new Rows.Fact(
                        relation.getKey(),
                        Decoder.PLAIN.list(row.path("tuple")),
                        decoder.value(row.path("value")),
                        details(shared, row, "tuple", "value"))));
    }

    Stream<Rows.Semiring> semirings(JsonNode answer) {
        return items(answer.path("semirings"))
                .map(semiring -> new Rows.Semiring(
                        semiring.path("name").asText(),
                        semiring.path("summary").asText(),
                        decoder.value(semiring.path("laws")),
                        decoder.value(semiring.path("parameters")),
                        details(Map.of(), semiring, "name", "summary", "laws", "parameters")));
    }

    private Rows.Walk walk(
            JsonNode walk, long rank, Map<String, Object> shared, Map<String, StoredRelationship> known) {
        AnnotatedPath path = new AnnotatedPath(node(walk.path("nodes").path(0)), rank);
        List<Relationship> relationships = new ArrayList<>();
        List<Object> running = new ArrayList<>();
        for (JsonNode step : walk.path("relationships")) {
            StoredRelationship stored = step.has("added")
                    ? StoredRelationship.of(path.imagined(
                            step.path("type").asText(),
                            node(walk.path("nodes").path(path.length() + 1)),
                            step.path("reversed").asBoolean()))
                    : known.computeIfAbsent(
                            step.path("element_id").asText(), id -> StoredRelationship.of(relationship(id)));
            Object soFar = decoder.value(step.path("running"));
            path.extend(stored, decoder.value(step.path("value")), soFar);
            relationships.add(stored.real());
            running.add(soFar);
        }
        var details = details(shared, walk, "value", "nodes", "relationships");
        return new Rows.Walk(path, relationships, running, decoder.value(walk.path("value")), rank, details);
    }

    private Map<String, Object> details(Map<String, Object> shared, JsonNode fields, String... columns) {
        Map<String, Object> details = new HashMap<>(shared);
        Set<String> taken = Set.of(columns);
        for (var field : fields.properties()) {
            if (!taken.contains(field.getKey())) {
                details.put(field.getKey(), withRelationships(decoder.field(field.getKey(), field.getValue())));
            }
        }
        return details;
    }

    /** Each map that names a relationship, or a node of a cut, also gets the real one. */
    private Object withRelationships(Object value) {
        if (value instanceof List<?> items) {
            return items.stream().map(this::withRelationships).toList();
        }
        if (!(value instanceof Map<?, ?> fields)) {
            return value;
        }
        Map<Object, Object> copy = new HashMap<>();
        fields.forEach((name, field) -> copy.put(name, withRelationships(field)));
        if (fields.containsKey("type")
                && !fields.containsKey("added")
                && fields.get("element_id") instanceof String elementId) {
            copy.put("relationship", relationship(elementId));
        } else if (fields.containsKey("id")
                && fields.containsKey("cost")
                && fields.get("element_id") instanceof String elementId) {
            copy.put("node", find(elementId, transaction::getNodeByElementId));
        }
        return copy;
    }

    private Node node(JsonNode reference) {
        return find(reference.path("element_id").asText(), transaction::getNodeByElementId);
    }

    private Relationship relationship(String elementId) {
        return find(elementId, transaction::getRelationshipByElementId);
    }

    private static <T> T find(String elementId, Function<String, T> byElementId) {
        try {
            return byElementId.apply(elementId);
        } catch (NotFoundException | IllegalArgumentException missing) {
            throw new CallFailed(
                    "not_found",
                    "The answer names " + elementId + ", which this transaction does not see."
                            + " Commit your deletions before the call, and check that the service reads this database.");
        }
    }

    private static Stream<JsonNode> items(JsonNode array) {
        return StreamSupport.stream(array.spliterator(), false);
    }
}
