"""The one model of trains, turns and days, on the `Infrastructure` of `pespsat.infrastructure`."""
