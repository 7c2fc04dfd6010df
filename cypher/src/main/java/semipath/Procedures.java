package semipath;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;
import org.neo4j.logging.Log;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.TerminationGuard;
import semipath.paths.AnnotatedPath;
import semipath.service.CallFailed;
import semipath.service.Decoder;
import semipath.service.Requests;

/** The service's routes as procedures. They translate; all mathematics stays in the service. */
public final class Procedures {
    private static final long MOST_ROWS = 1_000_000;

    @Context
    public GraphDatabaseService database;

    @Context
    public Transaction transaction;

    @Context
    public TerminationGuard guard;

    @Context
    public Log log;

    @Procedure(name = "semipath.provenance", mode = Mode.READ)
    @Description("The semiring value of the walks that match a pattern, for each pair whose value is not zero.")
    public Stream<Rows.Pair> provenance(
            @Name("source") Object source,
            @Name(value = "target", defaultValue = "null") Object target,
            @Name(value = "pattern", defaultValue = ".*") String pattern,
            @Name(value = "options", defaultValue = "{}") Object options) {
        ObjectNode request = Requests.ofWalks(source, target, pattern, options);
        JsonNode answer = ask("/provenance", request);
        Decoder decoder = Decoder.ofValuesIn(request);
        Entities entities = new Entities(transaction);
        List<Object> warnings = warnings(answer);
        return items(answer.path("results"))
                .map(row -> new Rows.Pair(
                        entities.node(row.path("source")),
                        entities.node(row.path("target")),
                        decoder.value(row.path("value")),
                        warnings));
    }

    @Procedure(name = "semipath.paths", mode = Mode.READ)
    @Description("The walks behind each pair's value, annotated for drawing. It writes nothing.")
    public Stream<Rows.Walk> paths(
            @Name("source") Object source,
            @Name(value = "target", defaultValue = "null") Object target,
            @Name(value = "pattern", defaultValue = ".*") String pattern,
            @Name(value = "options", defaultValue = "{}") Object options) {
        ObjectNode request = Requests.ofWalks(source, target, pattern, options).put("paths", true);
        if (!request.hasNonNull("memoize")) {
            request.put("memoize", false);
        }
        JsonNode answer = ask("/provenance", request);
        Decoder decoder = Decoder.ofValuesIn(request);
        List<Object> warnings = warnings(answer);
        return items(answer.path("results")).map(row -> row.path("paths")).flatMap(walks -> IntStream.range(
                        0, walks.size())
                .mapToObj(index -> walk(walks.get(index), index + 1, decoder, warnings)));
    }

    @Procedure(name = "semipath.probability", mode = Mode.READ)
    @Description("The probability that a matching walk exists when relationships fail independently.")
    public Stream<Rows.Probability> probability(
            @Name("source") Object source,
            @Name("target") Object target,
            @Name(value = "pattern", defaultValue = ".*") String pattern,
            @Name(value = "options", defaultValue = "{}") Object options) {
        JsonNode answer = ask("/probability", Requests.ofWalks(source, target, pattern, options));
        return Stream.of(new Rows.Probability(
                answer.path("probability").asDouble(),
                answer.path("method").asText(),
                Decoder.NUMBERS.list(answer.path("interval")),
                items(answer.path("importance")).map(this::withRelationship).toList(),
                warnings(answer)));
    }

    @Procedure(name = "semipath.datalog", mode = Mode.READ)
    @Description("The facts of a Datalog program's output relations, each with its semiring value.")
    public Stream<Rows.Fact> datalog(
            @Name("program") String program, @Name(value = "options", defaultValue = "{}") Object options) {
        ObjectNode request = Requests.ofProgram(program, options);
        JsonNode answer = ask("/datalog", request);
        Decoder decoder = Decoder.ofValuesIn(request);
        List<Object> warnings = warnings(answer);
        return answer.path("relations").properties().stream().flatMap(relation -> items(relation.getValue())
                .map(row -> new Rows.Fact(
                        relation.getKey(),
                        Decoder.PLAIN.list(row.path("tuple")),
                        decoder.value(row.path("value")),
                        warnings)));
    }

    @Procedure(name = "semipath.semirings", mode = Mode.READ)
    @Description("The semirings that the service knows, with their laws and parameters.")
    public Stream<Rows.Semiring> semirings() {
        return items(Plugin.of(database).service.get("/semirings", guard))
                .map(semiring -> new Rows.Semiring(
                        semiring.path("name").asText(),
                        Decoder.PLAIN.value(semiring.path("description")),
                        Decoder.PLAIN.value(semiring.path("laws")),
                        Decoder.PLAIN.value(semiring.path("parameters"))));
    }

    /** Rows go missing only where the caller set a limit: a Cypher aggregate over some of them would be wrong. */
    private JsonNode ask(String route, ObjectNode request) {
        JsonNode answer = Plugin.of(database).service.post(route, request, guard);
        if (answer.path("truncated").asBoolean() && !request.hasNonNull("limit")) {
            answer = ask(route, request.deepCopy().put("limit", MOST_ROWS));
            if (answer.path("truncated").asBoolean()) {
                throw new CallFailed("The answer has more than " + MOST_ROWS + " rows. Narrow the question,"
                        + " set `limit` in the map, or use a job. (limit_exceeded)");
            }
        }
        return answer;
    }

    /** They go to the server's log as well, since an answer may have no row to carry them. */
    private List<Object> warnings(JsonNode answer) {
        List<Object> warnings = Decoder.PLAIN.list(answer.path("warnings"));
        warnings.forEach(warning -> log.warn("Semipath: %s", warning.toString().replaceAll("\\R", " ")));
        return warnings;
    }

    private Rows.Walk walk(JsonNode walk, long rank, Decoder decoder, List<Object> warnings) {
        Entities entities = new Entities(transaction);
        AnnotatedPath path = new AnnotatedPath(entities.node(walk.path("nodes").path(0)), rank);
        List<Relationship> relationships = new ArrayList<>();
        List<Object> running = new ArrayList<>();
        for (JsonNode step : walk.path("relationships")) {
            Relationship stored = entities.relationship(step);
            Object soFar = decoder.value(step.path("running"));
            path.extend(stored, decoder.value(step.path("value")), soFar);
            relationships.add(stored);
            running.add(soFar);
        }
        return new Rows.Walk(path, relationships, running, decoder.value(walk.path("value")), rank, warnings);
    }

    private Object withRelationship(JsonNode entry) {
        Map<String, Object> fields = Decoder.PLAIN.map(entry);
        fields.put("relationship", new Entities(transaction).relationship(entry));
        return fields;
    }

    private static Stream<JsonNode> items(JsonNode array) {
        return StreamSupport.stream(array.spliterator(), false);
    }
}
