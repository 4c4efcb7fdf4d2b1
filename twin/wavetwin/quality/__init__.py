"""Quality control: flags for single readings, from the readings alone, as in QARTOD."""
