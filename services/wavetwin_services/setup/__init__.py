"""Writing a site: its files, secrets, certificates and broker configuration."""
