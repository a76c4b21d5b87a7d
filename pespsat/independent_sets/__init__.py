"""Heavy independent sets: Conflict Resolving and its companions. Nothing here knows of trains or clauses."""
