"""Reading lists, tables, bus files, schedules, logs and saved results."""
