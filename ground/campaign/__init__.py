"""Monte Carlo campaigns: one scenario flown with many seeds. docs/campaigns.md describes them."""
