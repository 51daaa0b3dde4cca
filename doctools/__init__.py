"""What builds the manual: its site, its pictures, and the tables that come from the code."""
