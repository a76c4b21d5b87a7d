"""An instance as a network of cost tables, which the search and the bounds work on."""
