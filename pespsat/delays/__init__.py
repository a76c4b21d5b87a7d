"""How late a timetable runs, why, and where its reserves should go."""
