package semipath.service;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.List;
import java.util.Map;

/** Builds a request's body from a procedure's arguments. The service does the checking. */
public final class Requests {
    private Requests() {}

    public static ObjectNode ofWalks(Object source, Object target, String pattern, Object options) {
        ObjectNode request = fields(options, "source", "target", "pattern");
        setUnlessNull(request, "source", source);
        setUnlessNull(request, "target", target);
        setUnlessNull(request, "pattern", pattern);
        return request;
    }

    public static ObjectNode ofMatch(String text, Object options) {
        if (text == null) {
            throw new CallFailed("invalid_request", "The match is null. Give a pattern as text, such as '(a)-->+(b)'.");
        }
        return fields(options, "match").put("match", text);
    }

    public static ObjectNode ofPer(Object what, Object fields) {
        if (what == null || what.equals("pair")) {
            throw new CallFailed(
                    "invalid_request",
                    "The first argument must be 'source', 'target', 'node', 'relationship' or {variable: 'm'}."
                            + " For pairs, call semipath.provenance or semipath.match.");
        }
        ObjectNode request = fields(fields, "per");
        request.set("per", Json.of(what));
        return request;
    }

    public static ObjectNode ofProgram(String program, Object options) {
        ObjectNode request = fields(options, "program");
        setUnlessNull(request, "program", program);
        return request;
    }

    /** A whole request in JSON, as a memo holds one, gives way to the arguments. A map may not repeat them. */
    private static ObjectNode fields(Object options, String... arguments) {
        if (options instanceof String text) {
            return parse(text).remove(List.of(arguments));
        }
        if (!(Json.of(options == null ? Map.of() : options) instanceof ObjectNode request)) {
            throw notOptions();
        }
        for (String name : arguments) {
            if (request.has(name)) {
                throw new CallFailed(
                        "invalid_request", "`" + name + "` is an argument of its own. Take it out of the map.");
            }
        }
        return request;
    }

    private static ObjectNode parse(String text) {
        try {
            if (Json.MAPPER.readTree(text) instanceof ObjectNode request) {
                return request;
            }
            throw notOptions();
        } catch (JsonProcessingException malformed) {
            throw notOptions();
        }
    }

    private static CallFailed notOptions() {
        return new CallFailed(
                "invalid_request",
                "The last argument must be a map, such as {weight: 'time'}, or a request as JSON text.");
    }

    private static void setUnlessNull(ObjectNode request, String name, Object value) {
        if (value != null) {
            request.set(name, Json.of(value));
        }
    }
}
