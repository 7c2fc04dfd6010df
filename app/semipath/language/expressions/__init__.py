"""The one language of filters, weights and `having`: a part of Cypher's."""
