"""The link to the service: wire format, spool and uplink."""
