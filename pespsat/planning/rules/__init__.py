"""The kinds of rule that a plan may state; docs/rules.md has their meaning."""
