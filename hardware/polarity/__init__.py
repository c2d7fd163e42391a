"""The guided polarity check, which an engineer runs on a table. See docs/polarity.md."""
