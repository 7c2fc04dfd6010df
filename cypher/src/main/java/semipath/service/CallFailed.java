package semipath.service;

/**
 * A failure whose message is for the user. It has no cause, since Neo4j shows only the innermost,
 * and no status, since Neo4j would then read the message as a format string.
 */
public final class CallFailed extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final String code;

    /** The code is the service's, or one like it. */
    public CallFailed(String code, String detail) {
        super(detail + " (" + code + ")");
        this.code = code;
    }

    public String code() {
        return code;
    }

    @Override
    public String toString() {
        return getMessage();
    }
}
