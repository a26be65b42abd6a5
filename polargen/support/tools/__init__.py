"""Finding, probing and running outside tools."""
