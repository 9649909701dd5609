"""Reading lists, tables, schedules and logs."""
