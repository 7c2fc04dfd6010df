package semipath.service;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLException;
import org.neo4j.procedure.TerminationGuard;

/** Calls the service, for no longer than the request's time-out and the caller's query last. */
public final class ServiceClient {
    private static final double DEFAULT_SECONDS = 30;
    /** Lets the service's own word on a time-out arrive first. */
    private static final double GRACE_SECONDS = 2;

    private static final long POLL_MILLISECONDS = 50;

    /** Each hand-over between threads shows in a warm call, and on a small machine sendAsync starts a new thread. */
    private static final class Shared {
        static final HttpClient HTTP = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .connectTimeout(Duration.ofSeconds(5))
                .executor(Runnable::run)
                .build();
        static final ExecutorService SENDERS = Executors.newCachedThreadPool(work -> {
            Thread sender = new Thread(work, "semipath-call");
            sender.setDaemon(true);
            return sender;
        });
    }

    private final String url;
    private final String key;

    public ServiceClient(String url, String key) {
        this.url = url.replaceAll("/+$", "");
        this.key = key;
    }

    public JsonNode get(String route, TerminationGuard guard) {
        return send(request(route).build(), DEFAULT_SECONDS, System.nanoTime(), guard);
    }

    /**
     * The body's {@code timeout} counts from {@code start}, a reading of {@link System#nanoTime}. With a
     * {@code stamp} of the change log, which may be null, the service need not ask whether anything changed.
     */
    public JsonNode post(String route, JsonNode body, String stamp, long start, TerminationGuard guard) {
        HttpRequest.Builder builder = request(route)
                .header("Content-Type", "application/json")
                .POST(HttpRequest.BodyPublishers.ofString(body.toString()));
        HttpRequest request = (stamp == null ? builder : builder.header("Semipath-Stamp", stamp)).build();
        double seconds = body.path("timeout").asDouble(DEFAULT_SECONDS);
        return send(request, seconds > 0 ? seconds : DEFAULT_SECONDS, start, guard);
    }

    private HttpRequest.Builder request(String route) {
        try {
            HttpRequest.Builder builder = HttpRequest.newBuilder(URI.create(url + route));
            return key == null ? builder : builder.header("Authorization", "Bearer " + key);
        } catch (IllegalArgumentException malformed) {
            // Its message would quote the key.
            throw new CallFailed(
                    "setup",
                    "The Semipath plugin's settings are not valid: SEMIPATH_URL (dbms.semipath.url) must be"
                            + " like http://127.0.0.1:8000, and SEMIPATH_API_KEY (dbms.semipath.api_key) one line of ASCII."
                            + " Mend them on the Neo4j server, and restart it.");
        }
    }

    private JsonNode send(HttpRequest request, double seconds, long start, TerminationGuard guard) {
        Runnable check = () -> {
            guard.check();
            if ((System.nanoTime() - start) / 1e9 > seconds + GRACE_SECONDS) {
                throw new CallFailed(
                        "timeout",
                        "The Semipath service at " + shownUrl() + " did not answer in time."
                                + " Raise `timeout`, or see the service's log.");
            }
        };
        try {
            try {
                return read(exchange(request, check));
            } catch (ExecutionException first) {
                // The service may just have closed a pooled connection, and asking twice does no harm.
                return read(exchange(request, check));
            }
        } catch (ExecutionException failure) {
            if (failure.getCause() instanceof SSLException refusal) {
                throw new CallFailed(
                        "service_unavailable",
                        "The Semipath service at " + shownUrl() + " takes the connection, but TLS fails ("
                                + refusal.getMessage() + "). Add its authority to the trust store of Neo4j's Java,"
                                + " or write http:// in SEMIPATH_URL if it has no TLS.");
            }
            throw new CallFailed(
                    "service_unavailable",
                    "The Semipath service at " + shownUrl() + " cannot be reached ("
                            + failure.getCause().getClass().getSimpleName() + "). Start it with `semipath serve`,"
                            + " or set SEMIPATH_URL for the Neo4j server.");
        }
    }

    private static HttpResponse<byte[]> exchange(HttpRequest request, Runnable check) throws ExecutionException {
        Future<HttpResponse<byte[]>> response =
                Shared.SENDERS.submit(() -> Shared.HTTP.send(request, HttpResponse.BodyHandlers.ofByteArray()));
        try {
            while (true) {
                try {
                    return response.get(POLL_MILLISECONDS, TimeUnit.MILLISECONDS);
                } catch (TimeoutException notYet) {
                    check.run();
                }
            }
        } catch (InterruptedException interruption) {
            Thread.currentThread().interrupt();
            throw new CallFailed("timeout", "The call to the Semipath service was interrupted. Ask again.");
        } finally {
            // Closes the connection of an unfinished exchange, which tells the service to stop.
            response.cancel(true);
        }
    }

    private JsonNode read(HttpResponse<byte[]> response) {
        JsonNode body;
        try {
            body = Json.MAPPER.readTree(response.body());
        } catch (IOException notJson) {
            body = Json.MAPPER.missingNode();
        }
        if (response.statusCode() == 200 && body.isContainerNode()) {
            return body;
        }
        if (body.has("detail") && body.has("code")) {
            throw new CallFailed(body.get("code").asText(), body.get("detail").asText());
        }
        throw new CallFailed(
                "service_unavailable",
                shownUrl() + " answered with status " + response.statusCode() + ", and not as the"
                        + " Semipath service does. Check SEMIPATH_URL on the Neo4j server.");
    }

    private String shownUrl() {
        return url.replaceFirst("//[^/]*@", "//");
    }
}
