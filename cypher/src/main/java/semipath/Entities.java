package semipath;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.function.Function;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;
import semipath.service.CallFailed;

/** Finds, in the caller's transaction, the nodes and relationships that an answer names. */
record Entities(Transaction transaction) {
    Node node(JsonNode reference) {
        return find(reference, transaction::getNodeByElementId);
    }

    Relationship relationship(JsonNode reference) {
        return find(reference, transaction::getRelationshipByElementId);
    }

    private static <T> T find(JsonNode reference, Function<String, T> byElementId) {
        String elementId = reference.path("element_id").asText();
        try {
            return byElementId.apply(elementId);
        } catch (NotFoundException | IllegalArgumentException missing) {
            throw new CallFailed("The answer names " + elementId + ", which this transaction does not see."
                    + " Commit your deletions before the call, and check that the service reads this database."
                    + " (not_found)");
        }
    }
}
