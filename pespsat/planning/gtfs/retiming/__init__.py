"""The search for shifts of a feed's periodic lines that shorten the journeys of a day."""
