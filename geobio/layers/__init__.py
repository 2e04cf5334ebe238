"""Agency files and users' tables, read into tidy frames."""
