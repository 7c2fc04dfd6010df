package semipath.paths;

import java.util.Map;
import org.neo4j.graphdb.Relationship;

/** A relationship with its properties, read once for all the walks that take it. */
public record StoredRelationship(Relationship real, Map<String, Object> properties) {
    public static StoredRelationship of(Relationship real) {
        return new StoredRelationship(real, real.getAllProperties());
    }
}
