"""From the plan to pictures: when to wake, where to point and when to fire."""
