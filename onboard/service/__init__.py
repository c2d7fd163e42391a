"""The asyncio shell around the flight core: broker, clock, guard, watchdog and signals."""
