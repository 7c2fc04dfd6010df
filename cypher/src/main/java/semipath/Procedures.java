package semipath;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.BooleanNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.List;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.logging.Log;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.TerminationGuard;
import semipath.service.CallFailed;
import semipath.service.Decoder;
import semipath.service.Requests;

/** The service's routes as procedures. They translate; all mathematics stays in the service. */
public final class Procedures {
    private static final long MOST_ROWS = 1_000_000;
    private static final List<String> ABOUT_ROWS = List.of("limit", "order", "paths", "properties");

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
        return pairs(Requests.ofWalks(source, target, pattern, options));
    }

    @Procedure(name = "semipath.paths", mode = Mode.READ)
    @Description("The walks behind each pair's value, annotated for drawing. It writes nothing.")
    public Stream<Rows.Walk> paths(
            @Name("source") Object source,
            @Name(value = "target", defaultValue = "null") Object target,
            @Name(value = "pattern", defaultValue = ".*") String pattern,
            @Name(value = "options", defaultValue = "{}") Object options) {
        return walks(Requests.ofWalks(source, target, pattern, options));
    }

    @Procedure(name = "semipath.match", mode = Mode.READ)
    @Description("The semiring value of the paths that fit a pattern of Cypher, for each pair whose value is not zero.")
    public Stream<Rows.Pair> match(
            @Name("text") String text, @Name(value = "options", defaultValue = "{}") Object options) {
        return pairs(Requests.ofMatch(text, options));
    }

    @Procedure(name = "semipath.matchPaths", mode = Mode.READ)
    @Description("The paths behind each pair's value under a pattern of Cypher, annotated for drawing.")
    public Stream<Rows.Walk> matchPaths(
            @Name("text") String text, @Name(value = "options", defaultValue = "{}") Object options) {
        return walks(Requests.ofMatch(text, options));
    }

    @Procedure(name = "semipath.matchValue", mode = Mode.READ)
    @Description("One row: the semiring value of all the paths that fit a pattern of Cypher.")
    public Stream<Rows.Value> matchValue(
            @Name("text") String text, @Name(value = "options", defaultValue = "{}") Object options) {
        ObjectNode request = Requests.ofMatch(text, options);
        for (String name : ABOUT_ROWS) {
            if (request.hasNonNull(name) && !request.get(name).equals(BooleanNode.FALSE)) {
                throw new CallFailed(
                        "invalid_request",
                        "semipath.matchValue yields no pairs, so `" + name + "` has no meaning. Take it out of the"
                                + " map, or call semipath.match.");
            }
        }
        // Only a memo has a use for the rows.
        JsonNode answer = request.path("memoize").asBoolean()
                ? askForRows("/provenance", request)
                : ask("/provenance", request.put("limit", 0), System.nanoTime());
        return Stream.of(translator(request).value(answer));
    }

    @Procedure(name = "semipath.per", mode = Mode.READ)
    @Description("A row for each source, target, node or relationship of the matching walks, with its value.")
    public Stream<Rows.Element> per(@Name("what") Object what, @Name("request") Object fields) {
        ObjectNode request = Requests.ofPer(what, fields);
        JsonNode answer = askForRows("/provenance", request);
        if (hasOnlyDetails(request, answer)) {
            return Stream.of(new Rows.Element(
                    null, null, null, translator(request).value(answer).details()));
        }
        return translator(request).elements(answer);
    }

    @Procedure(name = "semipath.probability", mode = Mode.READ)
    @Description("The probability that a matching walk exists when relationships fail independently.")
    public Stream<Rows.Probability> probability(
            @Name("source") Object source,
            @Name("target") Object target,
            @Name(value = "pattern", defaultValue = ".*") String pattern,
            @Name(value = "options", defaultValue = "{}") Object options) {
        ObjectNode request = Requests.ofWalks(source, target, pattern, options);
        return Stream.of(translator(request).probability(ask("/probability", request, System.nanoTime())));
    }

    @Procedure(name = "semipath.datalog", mode = Mode.READ)
    @Description("The facts of a Datalog program's output relations, each with its semiring value.")
    public Stream<Rows.Fact> datalog(
            @Name("program") String program, @Name(value = "options", defaultValue = "{}") Object options) {
        ObjectNode request = Requests.ofProgram(program, options);
        return translator(request).facts(askForRows("/datalog", request));
    }

    @Procedure(name = "semipath.semirings", mode = Mode.READ)
    @Description("The semirings that the service knows, with their laws and parameters.")
    public Stream<Rows.Semiring> semirings() {
        JsonNode answer = Plugin.of(database).service.get("/semirings", guard);
        return new Translator(transaction, Decoder.LEVELS).semirings(answer);
    }

    private Stream<Rows.Pair> pairs(ObjectNode request) {
        if (request.hasNonNull("per") && !request.get("per").asText().equals("pair")) {
            throw new CallFailed(
                    "invalid_request", "This procedure yields pairs, so it takes no `per`. Call semipath.per.");
        }
        JsonNode answer = askForRows("/provenance", request);
        if (hasOnlyDetails(request, answer)) {
            return Stream.of(new Rows.Pair(
                    null, null, null, translator(request).value(answer).details()));
        }
        return translator(request).pairs(answer);
    }

    private Stream<Rows.Walk> walks(ObjectNode request) {
        if (!request.path("paths").isTextual()) {
            request.put("paths", true);
        }
        if (!request.hasNonNull("memoize")) {
            request.put("memoize", false);
        }
        JsonNode answer = askForRows("/provenance", request);
        if (hasOnlyDetails(request, answer)) {
            return Stream.of(new Rows.Walk(
                    null, null, null, null, 0, translator(request).value(answer).details()));
        }
        return translator(request).walks(answer);
    }

    /** Such an answer has no row to carry its details, so it gets one of nulls. */
    private static boolean hasOnlyDetails(JsonNode request, JsonNode answer) {
        return request.path("explain").asBoolean() || answer.has("why_not");
    }

    private Translator translator(JsonNode request) {
        return new Translator(transaction, Decoder.ofValuesIn(request));
    }

    /** Rows go missing only where the caller set a limit: a Cypher aggregate over some of them would be wrong. */
    private JsonNode askForRows(String route, ObjectNode request) {
        long start = System.nanoTime();
        if (request.hasNonNull("limit")) {
            return ask(route, request, start);
        }
        JsonNode answer;
        try {
            answer = ask(route, request.deepCopy().put("limit", MOST_ROWS), start);
        } catch (CallFailed refusal) {
            if (!refusal.code().equals("limit_exceeded")) {
                throw refusal;
            }
            // This service may allow fewer rows than that.
            answer = ask(route, request, start);
        }
        if (answer.path("truncated").asBoolean()) {
            throw new CallFailed(
                    "limit_exceeded",
                    "The answer has more rows than one call gives. Narrow the question, set `limit` in the map,"
                            + " or use a job.");
        }
        return answer;
    }

    private JsonNode ask(String route, ObjectNode request, long start) {
        Plugin plugin = Plugin.of(database);
        JsonNode answer = plugin.service.post(route, request, plugin.listener.stamp(), start, guard);
        if (request.path("paths").asText().equals("all")) {
            warnOfMissingPaths(answer);
        }
        // An answer may have no row to carry its warnings.
        answer.path("warnings").forEach(warning -> log.warn("Semipath: %s", warning));
        return answer;
    }

    /** A Cypher aggregate over the rows would take them for all the paths. */
    private static void warnOfMissingPaths(JsonNode answer) {
        for (JsonNode row : answer.path("results")) {
            int given = row.path("paths").size();
            if (given > 0 && row.path("paths_truncated").asBoolean()) {
                ((ArrayNode) answer.required("warnings"))
                        .add("A row has more paths than the " + given + " that are given, so a count or a sum over"
                                + " them is too small. Raise `path_limit`, or use the row's `value`.");
                return;
            }
        }
    }
}
