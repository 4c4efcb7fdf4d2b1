"""The force elements that come with wavetwin."""
