"""The device file is a claim. This checks it against the first waves, and mends what it can."""
