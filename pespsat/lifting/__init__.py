"""From rough times to the best true ones nearby, by the difference solver and a minimum-cost flow."""
