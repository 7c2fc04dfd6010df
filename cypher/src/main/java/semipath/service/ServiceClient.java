package semipath.service;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import javax.net.ssl.SSLException;
import org.neo4j.procedure.TerminationGuard;

/**
 * Calls the service, for no longer than the request's time-out and the caller's query last.
 *
 * <p>It blocks the caller's own thread: the newer HttpClient hands each call over between threads, which shows in a
 * warm one. Java keeps connections open, and asks once more if the service has just closed one.
 */
public final class ServiceClient {
    private static final double DEFAULT_SECONDS = 30;
    /** Lets the service's own word on a time-out arrive first. */
    private static final double GRACE_SECONDS = 2;

    private static final int CONNECT_MILLISECONDS = 5000;

    private final String url;
    private final String key;

    public ServiceClient(String url, String key) {
        this.url = url.replaceAll("/+$", "");
        this.key = key;
    }

    public JsonNode get(String route, TerminationGuard guard) {
        return send(request(route), null, DEFAULT_SECONDS, System.nanoTime(), guard);
    }

    /**
     * The body's {@code timeout} counts from {@code start}, a reading of {@link System#nanoTime}. With a
     * {@code stamp} of the change log, which may be null, the service need not ask whether anything changed.
     */
    public JsonNode post(String route, JsonNode body, String stamp, long start, TerminationGuard guard) {
        HttpURLConnection request = request(route);
        request.setRequestProperty("Content-Type", "application/json");
        if (stamp != null) {
            request.setRequestProperty("Semipath-Stamp", stamp);
        }
        double seconds = body.path("timeout").asDouble(DEFAULT_SECONDS);
        return send(request, body.toString(), seconds > 0 ? seconds : DEFAULT_SECONDS, start, guard);
    }

    private HttpURLConnection request(String route) {
        try {
            URI address = URI.create(url + route);
            boolean isKeyPlain = key == null || key.chars().allMatch(letter -> ' ' <= letter && letter <= '~');
            if (!(isKeyPlain
                    && address.getHost() != null
                    && address.toURL().openConnection() instanceof HttpURLConnection request)) {
                throw new IllegalArgumentException();
            }
            request.setInstanceFollowRedirects(false);
            request.setUseCaches(false);
            request.setConnectTimeout(CONNECT_MILLISECONDS);
            request.setRequestProperty("Accept", "application/json");
            if (key != null) {
                request.setRequestProperty("Authorization", "Bearer " + key);
            }
            return request;
        } catch (IllegalArgumentException | IOException malformed) {
            // Its message could quote a password.
            throw new CallFailed(
                    "setup",
                    "The Semipath plugin's settings are not valid: SEMIPATH_URL (dbms.semipath.url) must be"
                            + " like http://127.0.0.1:8000, and SEMIPATH_API_KEY (dbms.semipath.api_key) one line of ASCII."
                            + " Mend them on the Neo4j server, and restart it.");
        }
    }

    private JsonNode send(HttpURLConnection request, String body, double seconds, long start, TerminationGuard guard) {
        Runnable check = () -> {
            guard.check();
            if ((System.nanoTime() - start) / 1e9 > seconds + GRACE_SECONDS) {
                throw new CallFailed(
                        "timeout",
                        "The Semipath service at " + shownUrl() + " did not answer in time."
                                + " Raise `timeout`, or see the service's log.");
            }
        };
        // For an answer that stalls halfway, where closing the connection waits for the read.
        request.setReadTimeout((int) ((seconds + GRACE_SECONDS + 1) * 1000));
        Watchdog.Watch watch = Watchdog.watch(request, check);
        try {
            return exchange(request, body);
        } catch (IOException | RuntimeException failure) {
            if (failure instanceof CallFailed refusal) {
                throw refusal;
            }
            check.run();
            if (failure instanceof SSLException refusal) {
                throw new CallFailed(
                        "service_unavailable",
                        "The Semipath service at " + shownUrl() + " takes the connection, but TLS fails ("
                                + refusal.getMessage() + "). Add its authority to the trust store of Neo4j's Java,"
                                + " or write http:// in SEMIPATH_URL if it has no TLS.");
            }
            throw new CallFailed(
                    "service_unavailable",
                    "The Semipath service at " + shownUrl() + " cannot be reached ("
                            + failure.getClass().getSimpleName() + "). Start it with `semipath serve`,"
                            + " or set SEMIPATH_URL for the Neo4j server.");
        } finally {
            watch.close();
        }
    }

    private JsonNode exchange(HttpURLConnection request, String body) throws IOException {
        if (body != null) {
            request.setDoOutput(true);
            request.getOutputStream().write(body.getBytes(StandardCharsets.UTF_8));
        }
        int status = request.getResponseCode();
        try (InputStream answer = status < 400 ? request.getInputStream() : request.getErrorStream()) {
            byte[] bytes = answer == null ? new byte[0] : answer.readAllBytes();
            if (bytes.length < request.getContentLengthLong()) {
                throw new EOFException();
            }
            return read(status, bytes);
        }
    }

    private JsonNode read(int status, byte[] bytes) {
        JsonNode body;
        try {
            body = Json.MAPPER.readTree(bytes);
        } catch (IOException notJson) {
            body = Json.MAPPER.missingNode();
        }
        if (status == 200 && body.isContainerNode()) {
            return body;
        }
        if (body.has("detail") && body.has("code")) {
            throw new CallFailed(body.get("code").asText(), body.get("detail").asText());
        }
        throw new CallFailed(
                "service_unavailable",
                shownUrl() + " answered with status " + status + ", and not as the"
                        + " Semipath service does. Check SEMIPATH_URL on the Neo4j server.");
    }

    private String shownUrl() {
        return url.replaceFirst("//[^/]*@", "//");
    }
}
