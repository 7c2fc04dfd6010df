package semipath;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.RelationshipType;
import org.neo4j.graphdb.ResourceIterator;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** Hands over relationships as columns of bytes. It reads in the caller's transaction, with the caller's privileges. */
public final class ColumnProcedures {
    private static final int WORDS_A_BLOCK = 1 << 17;
    private static final byte MISSING = 0, INTEGER = 1, FLOAT = 2, OTHER = 3;

    /**
     * For each relationship, {@code words} has its id, its two ends' ids and its properties, in eight little-endian
     * bytes each, and {@code kinds} has a byte for each property. A property that is no number ends the stream.
     */
    public record Block(byte[] words, byte[] kinds) {}

    @Context
    public Transaction transaction;

    @Procedure(name = "semipath.internal.relationships", mode = Mode.READ)
    @Description("For the Semipath service alone: the relationships of a type, with properties that are numbers.")
    public Stream<Block> relationships(
            @Name("type") String type,
            @Name("properties") List<String> properties,
            @Name("isCommon") boolean isCommon) {
        var wanted = RelationshipType.withName(type);
        // For a type that most relationships have, reading them all is quicker than its index.
        var found = isCommon ? transaction.getAllRelationships().iterator() : transaction.findRelationships(wanted);
        var blocks = new Blocks(found, wanted, properties.toArray(String[]::new));
        return Stream.generate(blocks::next).takeWhile(Objects::nonNull).onClose(found::close);
    }

    private static final class Blocks {
        private final ResourceIterator<Relationship> found;
        private final RelationshipType type;
        private final String[] properties;
        private boolean metOther;

        Blocks(ResourceIterator<Relationship> found, RelationshipType type, String[] properties) {
            this.found = found;
            this.type = type;
            this.properties = properties;
        }

        Block next() {
            if (metOther || !found.hasNext()) {
                return null;
            }
            int width = 3 + properties.length, rows = Math.max(1, WORDS_A_BLOCK / width);
            var words = ByteBuffer.allocate(8 * width * rows).order(ByteOrder.LITTLE_ENDIAN);
            var kinds = ByteBuffer.allocate(properties.length * rows);
            while (words.hasRemaining() && !metOther && found.hasNext()) {
                var relationship = found.next();
                words.mark();
                kinds.mark();
                try {
                    if (relationship.isType(type)) {
                        write(relationship, words, kinds);
                    }
                } catch (NotFoundException deletedMeanwhile) {
                    words.reset();
                    kinds.reset();
                }
            }
            return new Block(written(words), written(kinds));
        }

        @SuppressWarnings("removal")
        private void write(Relationship relationship, ByteBuffer words, ByteBuffer kinds) {
            words.putLong(relationship.getId());
            words.putLong(relationship.getStartNodeId()).putLong(relationship.getEndNodeId());
            for (var name : properties) {
                var value = relationship.getProperty(name, null);
                if (value instanceof Double || value instanceof Float) {
                    words.putDouble(((Number) value).doubleValue());
                    kinds.put(FLOAT);
                } else if (value instanceof Number whole) {
                    words.putLong(whole.longValue());
                    kinds.put(INTEGER);
                } else {
                    words.putLong(0);
                    kinds.put(value == null ? MISSING : OTHER);
                    metOther |= value != null;
                }
            }
        }

        private static byte[] written(ByteBuffer buffer) {
            return buffer.hasRemaining() ? Arrays.copyOf(buffer.array(), buffer.position()) : buffer.array();
        }
    }
}
