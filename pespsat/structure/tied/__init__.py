"""An instance with constraints in the form that the clauses and the search share: tables on the nodes of tied events."""
