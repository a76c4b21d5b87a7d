"""An instance with constraints as the clauses and the search share it: tables on the nodes of tied events."""
