"""Internal: calendars, day counts, schedules and curves. Dates are days since 1970."""
