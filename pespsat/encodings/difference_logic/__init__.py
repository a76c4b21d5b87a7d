"""The difference encoding: clauses over bounds on differences of times, whatever the period is."""
