package semipath.service;

import org.neo4j.kernel.api.exceptions.Status;

/** Having a status, this reaches the client in its own words and is not retried by drivers. */
public final class CallFailed extends RuntimeException implements Status.HasStatus {
    private static final long serialVersionUID = 1;

    public CallFailed(String message) {
        super(message);
    }

    @Override
    public Status status() {
        return Status.Procedure.ProcedureCallFailed;
    }
}
