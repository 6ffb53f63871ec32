"""Checking results, with code that no solver uses. A failed check raises `VerificationError`."""
