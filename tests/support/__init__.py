"""What the tests share: servers, processes and simulated trials."""
