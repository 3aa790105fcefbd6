"""The Smoluchowski equation, and the effects that enter it."""
