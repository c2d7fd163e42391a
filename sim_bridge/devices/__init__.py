"""Device models: each turns the truth into bus messages, or bus messages into action."""
