"""The rules of 3GPP TS 38.212, and the receivers round a list. `polargen.nr` is their API."""
